//! Reads NumPy's `.npy`: a matrix of integers, floats or complex numbers.

use anyhow::{Context, Result, bail, ensure};
use covest::faer::{c32, c64};
use npyz::{DType, Deserialize, NpyFile, Order, TypeChar};

use super::grid::{Grid, Origin, check_shape};
use crate::output::number;

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
const DAMAGED: &str = "the .npy file is damaged or cut short";

pub(super) fn read(bytes: Vec<u8>) -> Result<Grid> {
    check_header(&bytes)?;
    let file = NpyFile::new(&bytes[..]).context(DAMAGED)?;
    let (rows, columns) = match *file.shape() {
        [rows] => (rows, 1),
        [rows, columns] => (rows, columns),
        ref shape => bail!("the array has {} dimensions, and a table has 2", shape.len()),
    };
    check_shape(rows.saturating_mul(columns), columns)?;
    ensure!(rows > 0 && columns > 0, "the array is empty");
    ensure!(rows * columns <= bytes.len() as u64, DAMAGED);
    let (dtype, order) = (file.dtype(), file.order());
    let DType::Plain(plain) = &dtype else {
        bail!("the array has named fields; save a plain array of numbers")
    };
    let values = match (plain.type_char(), plain.size_field()) {
        (TypeChar::Float, 8) => widen(file, |x: f64| x.into()),
        (TypeChar::Float, 4) => widen(file, |x: f32| f64::from(x).into()),
        (TypeChar::Complex, 16) => widen(file, |z: c64| z),
        (TypeChar::Complex, 8) => widen(file, |z: c32| c64::new(z.re.into(), z.im.into())),
        (TypeChar::Int, 8) => widen(file, |x: i64| (x as f64).into()),
        (TypeChar::Int, 4) => widen(file, |x: i32| f64::from(x).into()),
        (TypeChar::Int, 2) => widen(file, |x: i16| f64::from(x).into()),
        (TypeChar::Int, 1) => widen(file, |x: i8| f64::from(x).into()),
        (TypeChar::Uint, 8) => widen(file, |x: u64| (x as f64).into()),
        (TypeChar::Uint, 4) => widen(file, |x: u32| f64::from(x).into()),
        (TypeChar::Uint, 2) => widen(file, |x: u16| f64::from(x).into()),
        (TypeChar::Uint, 1) => widen(file, |x: u8| f64::from(x).into()),
        (TypeChar::Bool, _) => widen(file, |x: bool| f64::from(x).into()),
        _ => bail!("the array's type is {plain}; save it as float64 or complex128"),
    }?;
    drop(bytes);
    // As text that round-trips, the array takes the same road as every other table.
    let mut grid = Grid::new(Origin::Array);
    for row in 0..rows {
        for column in 0..columns {
            let z = values
                [(if order == Order::C { row * columns + column } else { column * rows + row }) as usize];
            grid.push(&if z.is_nan() {
                "NaN".to_owned()
            } else if z.im == 0.0 {
                number(z.re)
            } else {
                number(z)
            })?;
        }
        grid.end_row(row as u32 + 1, false);
    }
    Ok(grid)
}

/// The header is a Python literal, whose parser trusts its stated length and is exponential in its nesting.
fn check_header(bytes: &[u8]) -> Result<()> {
    let header = match bytes.get(MAGIC.len()..) {
        Some([1, _, a, b, rest @ ..]) => rest.get(..usize::from(u16::from_le_bytes([*a, *b]))),
        Some([_, _, a, b, 0, 0, rest @ ..]) => rest.get(..usize::from(u16::from_le_bytes([*a, *b]))),
        _ => None,
    };
    let brackets = header.context(DAMAGED)?.iter().filter(|byte| b"([{".contains(byte)).count();
    ensure!(brackets <= 4, "the array has named fields; save a plain array of numbers");
    Ok(())
}

fn widen<T: Deserialize>(file: NpyFile<&[u8]>, convert: impl Fn(T) -> c64) -> Result<Vec<c64>> {
    file.data::<T>().context(DAMAGED)?.map(|value| value.map(&convert).context(DAMAGED)).collect()
}
