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
        for (index, name) in self.names.iter().enumerate() {
            let name = escaped(name);
            // igraph shows `name`, and Gephi shows `label`.
            let data = format!(r#"<data key="name">{name}</data><data key="label">{name}</data>"#);
            writeln!(out, r#"    <node id="n{index}">{data}</node>"#)?;
        }
        for edge in self.edges() {
            let ends = format!(r#"source="n{}" target="n{}""#, edge.source, edge.target);
            let weight = number(strength(edge));
            writeln!(
                out,
                r#"    <edge {ends}><data key="weight">{weight}</data></edge>"#
            )?;
        }
        Ok(writeln!(out, "  </graph>\n</graphml>")?)
    }
}
