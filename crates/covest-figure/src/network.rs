//! What a figure is to show.

/// Two nodes, and the signed strength of the edge between them. An arrow leads from `a` to `b`.
#[derive(Clone, Copy)]
#[expect(missing_docs, reason = "the type's comment names them")]
pub struct Link {
    pub a: usize,
    pub b: usize,
    pub strength: f64,
}

/// An edge of a panel.
#[derive(Clone, Copy)]
pub struct Edge {
    /// Its ends and its strength.
    pub link: Link,
    /// The least false discovery rate at which it is selected, if it was tested.
    pub q_value: Option<f64>,
}

/// How a panel draws its edges.
#[derive(Clone, Copy, PartialEq)]
pub enum Marks {
    /// As lines, by their sign.
    Lines,
    /// As arrows, by their sign. One from a node to itself is a loop.
    Arrows,
    /// As grey lines, since the size of a difference has no sign.
    Differences,
}

/// One graph on the nodes.
pub struct Panel {
    /// It stands above the graph, unless it is empty.
    pub title: String,
    /// How the edges are drawn.
    pub marks: Marks,
    /// The edges, strongest first.
    pub edges: Vec<Edge>,
    /// Each node's explained variance, from 0 to 1; or empty, for no rings.
    pub rings: Vec<Option<f64>>,
}

/// Graphs on the same nodes, to be drawn side by side on one scale.
pub struct Network {
    /// Each node's group, counted from 0.
    pub groups: Vec<Option<usize>>,
    /// The names of the groups. There are none if they are communities that were found.
    pub group_names: Vec<String>,
    /// At least one.
    pub panels: Vec<Panel>,
    /// The strength that is drawn thickest.
    pub strongest: f64,
    /// What the legend calls a strength.
    pub strength_name: String,
    /// Sentences for the legend, about what the figure leaves out.
    pub notes: Vec<String>,
}
