//! The graph in GraphML, for Gephi, Cytoscape, igraph and NetworkX.

use std::io::Write;

use anyhow::Result;
use covest::Scalar;

use super::results::{Results, escaped, strength};
use super::tables::number;

const HEAD: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="name" for="node" attr.name="name" attr.type="string"/>
  <key id="label" for="node" attr.name="label" attr.type="string"/>
  <key id="weight" for="edge" attr.name="weight" attr.type="double"/>
  <graph edgedefault="undirected">"#;

pub(super) fn write<T: Scalar>(out: &mut dyn Write, results: &Results<'_, T>) -> Result<()> {
    writeln!(out, "{HEAD}")?;
    for (index, name) in results.names.iter().map(|name| escaped(name)).enumerate() {
        // igraph shows `name`, and Gephi shows `label`.
        writeln!(
            out,
            r#"    <node id="n{index}"><data key="name">{name}</data><data key="label">{name}</data></node>"#
        )?;
    }
    for edge in &results.edges {
        let weight = number(strength(edge));
        writeln!(
            out,
            r#"    <edge source="n{}" target="n{}"><data key="weight">{weight}</data></edge>"#,
            edge.source, edge.target
        )?;
    }
    Ok(writeln!(out, "  </graph>\n</graphml>")?)
}
