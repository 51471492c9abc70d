//! Prints the graph of a plain CSV file of numbers, which has the names in its first line.

use covest::faer::Mat;
use covest::{Data, GraphSearch};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let text = std::fs::read_to_string(
        std::env::args()
            .nth(1)
            .ok_or("give the path of a CSV file")?,
    )?;
    let mut lines = text.lines().map(|line| line.split(','));
    let names: Vec<&str> = lines.next().ok_or("the file is empty")?.collect();
    let rows: Vec<Vec<f64>> = lines
        .map(|cells| cells.map(str::parse).collect())
        .collect::<Result<_, _>>()?;
    if rows.iter().any(|row| row.len() != names.len()) {
        return Err("every row needs one number for each name".into());
    }

    let samples = Mat::from_fn(rows.len(), names.len(), |i, j| rows[i][j]);
    let graph = GraphSearch::new().fit(&Data::from_samples(samples.as_ref())?)?;

    let mut edges = graph.edges().to_vec();
    edges.sort_by(|a, b| {
        b.partial_correlation
            .abs()
            .total_cmp(&a.partial_correlation.abs())
    });
    println!("source,target,partial_correlation,standard_error");
    for edge in edges {
        println!(
            "{},{},{},{}",
            names[edge.source], names[edge.target], edge.partial_correlation, edge.standard_error
        );
    }
    Ok(())
}
