//! The figure of a network. **This API is internal**, and may change in any release.
//!
//! [`Shown`] chooses and orders the variables. A [`Layout`] gives each a place, and draws a
//! [`Network`] there as a [`Scene`]: plain lines, areas and texts, with every size and colour
//! decided. The report, R and Matplotlib only copy those.
//!
//! Up to [`MAX_TIDY`] nodes, no edge touches a node that is not its end, and no label touches
//! another label or node. That holds for any edges, and for a layout that the user gives.

mod communities;
mod draw;
mod geometry;
mod labels;
mod layout;
mod network;
pub mod palette;
mod route;
mod scene;
mod shown;
mod sizes;
mod svg;
mod text;

pub use self::geometry::{Point, Rectangle};
pub use self::layout::Layout;
pub use self::network::{Edge, Link, Marks, Network, Panel};
pub use self::scene::{Part, Role, Scene, Shape, Stroke, Text};
pub use self::shown::{MAX_NODES, NEIGHBOURHOOD, Partition, Shown};
pub use self::sizes::{MAX_TIDY, edge_limit};
pub use self::svg::escaped;
pub use self::text::text_width;
