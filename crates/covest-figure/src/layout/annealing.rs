//! Improves a small layout by simulated annealing (Davidson and Harel, 1996).
//!
//! Springs know nothing of what makes a figure hard to read. This moves one node at a time, to
//! lower the sum of six costs, with lengths in units of the mean distance between neighbouring
//! nodes:
//!
//! | Cost | For each |
//! |---|---|
//! | `1/d²` | pair of nodes, at the distance `d` |
//! | `w·d²` | edge of length `d`, whose weight `w` grows with its strength |
//! | how deep it is in the edge's margin | node that is near an edge |
//! | the product of their visibilities | pair of edges that cross |
//! | how nearly they lie on one line | pair of edges that meet at a node |
//! | how far out it is | node near the border |

use super::springs::Spring;
use crate::geometry::{Point, cross};
use crate::sizes::Sizes;

/// How often each node is visited, and how many moves it is offered at a visit.
const SWEEPS: usize = 150;
const OFFERS: usize = 5;
/// So many edges for each node are counted, the strongest first.
const EDGES_PER_NODE: usize = 4;

const ATTRACTION: f64 = 1.9;
const GRAZING: f64 = 2.5;
const CROSSING: f64 = 1.4;
const ALIGNMENT: f64 = 3.0;
const BORDER: f64 = 1.5;
/// For two nodes that are closer than they may be.
const COLLISION: f64 = 30.0;

const FIRST_TEMPERATURE: f64 = 1.0;
const LAST_TEMPERATURE: f64 = 0.003;

struct Energy<'a> {
    springs: &'a [Spring],
    /// For each node, the positions of its springs.
    of_node: Vec<Vec<usize>>,
    sizes: &'a Sizes,
    /// The mean distance between neighbouring nodes.
    unit: f64,
}

/// The `springs` come strongest first.
pub(super) fn improve(places: &mut [Point], springs: &[Spring], sizes: &Sizes) {
    let energy = Energy::new(places.len(), springs, sizes);
    let mut random = Random(0);
    for sweep in 0..SWEEPS {
        let progress = sweep as f64 / SWEEPS as f64;
        let temperature = FIRST_TEMPERATURE * (LAST_TEMPERATURE / FIRST_TEMPERATURE).powf(progress);
        let longest_move = 3.0 * energy.unit * temperature.sqrt();
        for node in 0..places.len() {
            let mut cost = energy.at(places, node, f64::INFINITY);
            for _ in 0..OFFERS {
                let before = places[node];
                let direction = Point::towards(std::f64::consts::TAU * random.uniform());
                places[node] = before + direction * (longest_move * random.uniform());
                // Metropolis's rule.
                let acceptable = cost - temperature * random.uniform().ln();
                let new_cost = energy.at(places, node, acceptable);
                if new_cost < acceptable {
                    cost = new_cost;
                } else {
                    places[node] = before;
                }
            }
        }
    }
}

impl<'a> Energy<'a> {
    fn new(nodes: usize, springs: &'a [Spring], sizes: &'a Sizes) -> Self {
        let springs = &springs[..springs.len().min(EDGES_PER_NODE * nodes)];
        let mut of_node = vec![Vec::new(); nodes];
        for (position, spring) in springs.iter().enumerate() {
            for end in spring.ends {
                of_node[end].push(position);
            }
        }
        Self {
            springs,
            of_node,
            sizes,
            unit: (sizes.area.x * sizes.area.y / nodes as f64).sqrt(),
        }
    }

    /// The costs that depend on where `node` is. The dear ones are not counted once the sum has
    /// passed the `limit`.
    fn at(&self, places: &[Point], node: usize, limit: f64) -> f64 {
        let here = places[node];
        let others = || (0..places.len()).filter(move |&other| other != node);
        let own_springs = || self.of_node[node].iter().map(|&at| &self.springs[at]);
        let segment = |spring: &Spring| spring.ends.map(|end| places[end]);

        let mut cost = self.border(here);
        for other in others() {
            cost += self.repulsion((here - places[other]).length());
        }
        for spring in own_springs() {
            let [start, end] = segment(spring);
            cost += ATTRACTION * spring.weight * ((end - start).length() / self.unit).powi(2);
        }
        for spring in self.springs {
            if !spring.ends.contains(&node) {
                cost += self.grazing(here, segment(spring), spring);
            }
        }
        for spring in own_springs() {
            if cost > limit {
                break;
            }
            let own = segment(spring);
            for other in others().filter(|other| !spring.ends.contains(other)) {
                cost += self.grazing(places[other], own, spring);
            }
            for other in self.springs {
                let both_visible = spring.visibility * other.visibility;
                match spring.ends.map(|end| other.ends.contains(&end)) {
                    [false, false] if cross(own, segment(other)) => cost += CROSSING * both_visible,
                    [true, false] | [false, true] => {
                        // Two of the node's own edges come up twice.
                        let share = if other.ends.contains(&node) { 0.5 } else { 1.0 };
                        cost += share * ALIGNMENT * both_visible * alignment(own, segment(other));
                    }
                    _ => {}
                }
            }
        }
        cost
    }

    fn repulsion(&self, distance: f64) -> f64 {
        let overlap = (1.0 - distance / self.sizes.spacing).max(0.0);
        (self.unit / distance.max(1.0)).powi(2) + COLLISION * overlap
    }

    /// An edge that runs close to a node has to bend, or seems to end there.
    fn grazing(&self, place: Point, [start, end]: [Point; 2], spring: &Spring) -> f64 {
        let margin = self.sizes.radius + 18.0;
        let squared_distance = place.squared_distance_to_segment(start, end);
        if squared_distance >= margin * margin {
            return 0.0;
        }
        GRAZING * spring.visibility * (1.0 - squared_distance.sqrt() / margin)
    }

    /// It keeps the nodes within the area, whose corners it rounds off.
    fn border(&self, place: Point) -> f64 {
        let x = 2.0 * place.x / self.sizes.area.x;
        let y = 2.0 * place.y / self.sizes.area.y;
        BORDER * (x.abs().powi(3) + y.abs().powi(3)).powi(3)
    }
}

/// 1 for two parallel segments, and 0 from about 15° on. Edges that meet in one line hide each
/// other, or look like one edge that passes through the node.
fn alignment([a, b]: [Point; 2], [c, d]: [Point; 2]) -> f64 {
    let one = b - a;
    let other = d - c;
    let squared_sine = one.normal().dot(other).powi(2) / (one.dot(one) * other.dot(other));
    (1.0 - squared_sine / 0.07).max(0.0)
}

/// SplitMix64 (Steele, Lea and Flood, 2014). Unlike a library's generator, it gives the same layout
/// after every update of the dependencies.
struct Random(u64);

impl Random {
    /// From 0 up to 1.
    fn uniform(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mut bits = self.0;
        bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        bits ^= bits >> 31;
        (bits >> 11) as f64 / (1_u64 << 53) as f64
    }
}
