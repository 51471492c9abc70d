//! The graph in GraphML, for Gephi, Cytoscape, igraph and NetworkX.

use std::io::Write;

use anyhow::Result;
use covest::Scalar;

use super::files::number;
use super::results::{Results, escaped, strength};

const HEAD: &str = r#"<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="name" for="node" attr.name="name" attr.type="string"/>
  <key id="label" for="node" attr.name="label" attr.type="string"/>
  <key id="weight" for="edge" attr.name="weight" attr.type="double"/>
  <graph edgedefault="undirected">"#;

impl<T: Scalar> Results<'_, T> {
    /// Writes the graph as GraphML.
    pub fn graphml(&self, out: &mut dyn Write) -> Result<()> {
        writeln!(out, "{HEAD}")?;
        for (index, name) in self.names.iter().map(|name| escaped(name)).enumerate() {
            // igraph shows `name`, and Gephi shows `label`.
            writeln!(
                out,
                r#"    <node id="n{index}"><data key="name">{name}</data><data key="label">{name}</data></node>"#
            )?;
        }
        for edge in &self.edges {
            let weight = number(strength(edge));
            writeln!(
                out,
                r#"    <edge source="n{}" target="n{}"><data key="weight">{weight}</data></edge>"#,
                edge.source, edge.target
            )?;
        }
        Ok(writeln!(out, "  </graph>\n</graphml>")?)
    }
}
