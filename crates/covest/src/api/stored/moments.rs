//! [`Moments`].

use faer::Mat;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::version::Version;
use crate::data::Moments;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct SavedMoments {
    format_version: Version<1>,
    samples: usize,
    origins: Vec<f64>,
    /// For each variable, the sums of its deviations to the powers 0 to 4.
    powers: Vec<[f64; 5]>,
    /// The columns of the lower triangle.
    products: Vec<Vec<f64>>,
    /// With gaps, the columns of the sums to the powers 0 to 2 over the rows that a pair shares.
    shared: Option<[Vec<Vec<f64>>; 3]>,
}

impl Serialize for Moments {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let n = self.variables();
        let columns = |matrix: &Mat<f64>| (0..n).map(|j| matrix.col_as_slice(j).to_vec()).collect();
        let saved = SavedMoments {
            format_version: Version,
            samples: self.rows,
            origins: self.origins.clone(),
            powers: self.powers.clone(),
            products: (0..n)
                .map(|j| self.products.col_as_slice(j)[j..].to_vec())
                .collect(),
            shared: self.shared.as_ref().map(|all| all.each_ref().map(columns)),
        };
        saved.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Moments {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let saved = SavedMoments::deserialize(deserializer)?;
        saved
            .load()
            .map_err(|fault| de::Error::custom(format!("not valid moments: {fault}")))
    }
}

impl SavedMoments {
    fn load(self) -> Result<Moments, &'static str> {
        let n = self.origins.len();
        let is_triangle = self.products.iter().map(Vec::len).eq((1..=n).rev());
        let is_square = |columns: &Vec<Vec<f64>>| columns.iter().map(Vec::len).eq(vec![n; n]);
        if self.powers.len() != n || !is_triangle || !self.shared.iter().flatten().all(is_square) {
            return Err("their sizes disagree");
        }
        let columns = self
            .products
            .iter()
            .chain(self.shared.iter().flatten().flatten());
        let mut numbers =
            (columns.flatten().chain(&self.origins)).chain(self.powers.as_flattened());
        if !numbers.all(|number| number.is_finite()) {
            return Err("a sum is not finite");
        }
        let most = self.samples as f64;
        let least = if self.shared.is_some() { 0.0 } else { most };
        let is_possible =
            |&[count, _, squares, ..]: &[f64; 5]| (least..=most).contains(&count) && squares >= 0.0;
        if !self.powers.iter().all(is_possible) {
            return Err("a count or a sum of squares is impossible");
        }
        let square = |columns: Vec<Vec<f64>>| Mat::from_fn(n, n, |i, j| columns[j][i]);
        Ok(Moments {
            rows: self.samples,
            origins: self.origins,
            powers: self.powers,
            products: Mat::from_fn(n, n, |i, j| self.products[i.min(j)][i.abs_diff(j)]),
            shared: self.shared.map(|all| all.map(square)),
        })
    }
}
