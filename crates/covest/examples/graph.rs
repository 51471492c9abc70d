//! Prints the graph of a plain CSV file, which has the names in its first line. Its columns are
//! numbers, but for the last, which has each row's group.

use covest::faer::Mat;
use covest::{Covariate, Data, GraphSearch};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args()
        .nth(1)
        .ok_or("give the path of a CSV file")?;
    let text = std::fs::read_to_string(path)?;
    let mut lines = text.lines().filter_map(|line| line.rsplit_once(','));
    let (names, group_name) = lines.next().ok_or("the file is empty")?;
    let names: Vec<&str> = names.split(',').collect();

    let mut rows: Vec<Vec<f64>> = Vec::new();
    let mut groups = Vec::new();
    for (numbers, group) in lines {
        rows.push(
            numbers
                .split(',')
                .map(str::parse)
                .collect::<Result<_, _>>()?,
        );
        groups.push(Some(group));
    }
    if rows.iter().any(|row| row.len() != names.len()) {
        return Err("every row needs one number for each name".into());
    }

    let samples = Mat::from_fn(rows.len(), names.len(), |i, j| rows[i][j]);
    let groups = Covariate::categorical(group_name, groups);
    let data = Data::from_samples(samples.as_ref())?.adjusted_for(vec![groups])?;
    let graph = GraphSearch::new().fit(&data)?;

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
