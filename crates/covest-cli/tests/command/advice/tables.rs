//! Small tables, each with a fault that draws some advice.

use std::f64::consts::TAU;
use std::fs;

use crate::Desk;

type Rows = Vec<Vec<f64>>;

/// Standard normal numbers, from Knuth's linear congruential generator by Box and Muller's method.
struct Normals(u64);

impl Normals {
    fn uniform(&mut self) -> f64 {
        self.0 = (self.0.wrapping_mul(6_364_136_223_846_793_005)).wrapping_add(1);
        ((self.0 >> 11) as f64 + 0.5) / (1_u64 << 53) as f64
    }

    fn draw(&mut self) -> f64 {
        (-2.0 * self.uniform().ln()).sqrt() * (TAU * self.uniform()).cos()
    }

    /// Each variable has this `correlation` with the next.
    fn chain(&mut self, rows: usize, width: usize, correlation: f64) -> Rows {
        let fresh = (1.0 - correlation * correlation).sqrt();
        let mut row = |_| {
            let mut values = vec![self.draw()];
            for j in 1..width {
                values.push(correlation * values[j - 1] + fresh * self.draw());
            }
            values
        };
        (0..rows).map(&mut row).collect()
    }
}

/// The `rows` after a `change` of each value, which is given its row and its column too.
fn each(rows: &Rows, mut change: impl FnMut(f64, usize, usize) -> f64) -> Rows {
    let mut changed = rows.clone();
    for (i, row) in changed.iter_mut().enumerate() {
        for (j, value) in row.iter_mut().enumerate() {
            *value = change(*value, i, j);
        }
    }
    changed
}

/// With NaN for a gap.
fn with_gaps(rows: &Rows, is_gap: impl Fn(usize, usize) -> bool) -> Rows {
    each(rows, |x, i, j| if is_gap(i, j) { f64::NAN } else { x })
}

/// An autoregression with these `innovations`.
fn series(innovations: &Rows) -> Rows {
    let mut last = innovations[0].clone();
    each(innovations, |x, _, j| {
        last[j] = 0.8 * last[j] + x;
        last[j]
    })
}

/// Writes columns `x0`, `x1` and so on, and `arm`, which has one label for each half of the rows.
fn write(desk: &Desk, name: &str, rows: &Rows) {
    let mut text: String = (0..rows[0].len()).map(|j| format!("x{j},")).collect();
    text += "arm\n";
    for (i, row) in rows.iter().enumerate() {
        text.extend(row.iter().map(|value| format!("{value},")));
        text += if 2 * i < rows.len() { "one\n" } else { "two\n" };
    }
    desk.write(&format!("{name}.csv"), &text);
}

pub(super) fn desk() -> Desk {
    let desk = Desk::new();
    write_samples(&desk);
    for (name, text) in TEXTS {
        desk.write(name, text);
    }
    let workbook = include_bytes!("../../../../covest-table/src/tests/files/totals.xlsx");
    fs::write(desk.0.path().join("totals.xlsx"), workbook).unwrap();
    desk
}

fn write_samples(desk: &Desk) {
    let mut normals = Normals(1);
    let plain = normals.chain(200, 6, 0.6);
    let empty = normals.chain(200, 6, 0.0);
    let long = normals.chain(1_000, 6, 0.6);
    let answer = |x: f64| x.round().clamp(-2.0, 2.0);
    let answers = each(&plain, |x, _, _| answer(x));
    let skewed = each(&plain, |x, _, _| (1.5 * x).exp());
    let copied = each(&long[..600].to_vec(), |x, i, j| match j {
        5 => long[i][0] + 0.02 * x,
        _ => x,
    });
    let is_scattered = |i: usize, j: usize| i % 29 == j;

    let factor = normals.chain(150, 1, 0.0);
    let with_factor = each(&normals.chain(150, 40, 0.5), |x, i, j| {
        x + factor[i][0] * (0.7 + 0.02 * j as f64)
    });
    let noisy = each(&series(&long), |x, _, _| x + 1.5 * normals.draw());
    // Each pair is as strong as any other, and weak.
    let common = normals.chain(10_000, 1, 0.0);
    let tall = each(&normals.chain(10_000, 14, 0.0), |x, i, _| x + common[i][0]);
    let shifted = |i: usize, j: usize| [0.0, 3.0, -2.0][(i + j * (i % 3)) % 3];

    for (name, rows) in [
        ("gaps", with_gaps(&plain, is_scattered)),
        ("answers-gaps", with_gaps(&answers, is_scattered)),
        ("most-gaps", with_gaps(&plain, |i, j| j == 2 && i % 3 > 0)),
        ("all-gaps", with_gaps(&plain, |i, j| i % 2 == j)),
        ("arm-lacks", with_gaps(&plain, |i, j| j == 2 && i >= 100)),
        ("arm-gaps", with_gaps(&plain, |i, j| i >= 100 && i % 6 == j)),
        (
            "code",
            each(&plain, |x, i, j| if (i, j) == (7, 2) { -99.0 } else { x }),
        ),
        (
            "copy",
            each(&plain, |x, i, j| if j == 5 { plain[i][0] } else { x }),
        ),
        (
            "fixed",
            each(&plain, |x, i, j| if j == 2 && i >= 100 { 1.0 } else { x }),
        ),
        ("sorted", each(&empty, |x, i, _| x + 3.0 * (i / 100) as f64)),
        (
            "coded",
            each(&empty, |x, i, j| {
                if j == 5 {
                    (i % 3) as f64
                } else {
                    x + shifted(i, j)
                }
            }),
        ),
        (
            "doses",
            each(
                &plain,
                |x, i, j| if j == 5 { [5.0, 0.0, 10.0][i % 3] } else { x },
            ),
        ),
        (
            "near-copy",
            each(&copied, |x, i, _| if i < 300 { (2.0 * x).exp() } else { x }),
        ),
        (
            "answers-series",
            each(&series(&plain), |x, _, _| f64::from(x > 0.0)),
        ),
        ("wide", normals.chain(12, 20, 0.6)),
        ("few", normals.chain(15, 3, 0.8)),
        ("factor", with_factor),
        ("noisy", noisy),
        ("tall", tall),
        ("skewed", skewed),
        ("answers", answers),
        ("empty", empty),
        ("plain", plain),
    ] {
        write(desk, name, &rows);
    }
}

const TEXTS: [(&str, &str); 15] = [
    ("matrix.csv", "a,b,c\n1,0.5,0.2\n0.5,1,0.4\n0.2,0.4,1\n"),
    ("singular.csv", "a,b,c\n1,1,0.5\n1,1,0.5\n0.5,0.5,1\n"),
    (
        "indefinite.csv",
        "a,b,c\n1,0.7,-0.7\n0.7,1,0.7\n-0.7,0.7,1\n",
    ),
    ("fix-all.csv", "a,b,c\n1,inf,inf\ninf,1,inf\ninf,inf,1\n"),
    ("fix-one.csv", "a,b,c\n1,inf,1\ninf,1,1\n1,1,1\n"),
    ("word.csv", "a,b,c\n1,5,2\n4,lost,1\n2,7,8\n8,1,3\n5,2,9\n"),
    (
        "words.csv",
        "a,b,c\nno,no,yes\nyes,no,no\nyes,yes,no\nno,yes,yes\n",
    ),
    (
        "ends.csv",
        "a,b,c\nlow,2,3\n0,3,1\nhigh,1,1\nlow,2,4\nhigh,4,2\n",
    ),
    ("headers.csv", "a,b,c\nd,e,f\n1,5,2\n4,3,1\n2,7,8\n8,1,3\n"),
    (
        "corner.csv",
        ",2.5,3.1\n9,5.2,2.2\n4,3.3,1.6\n6,1.7,8.1\n8,1.9,3.2\n",
    ),
    ("marks.csv", "a;b\n1,234;5\n4,321;3\n2,222;7\n"),
    ("pipes.csv", "a|b\n1,2|5\n4|3\n2|7\n"),
    ("ids.csv", "id,a,b\n7,5,2\n4,3,1\n2,7,8\n8,1,3\n"),
    (
        "genes.csv",
        "gene,s1,s2,s3,s4\nA,1,5,2,3\nB,4,3,1,9\nC,2,7,8,1\n",
    ),
    (
        "sizes.csv",
        "gene,mass,s1,s2,s3,s4,s5,s6,s7,s8,s9,s10,s11,s12\n\
         A,900,1,5,2,3,4,2,6,1,3,5,2,8\nB,700,4,3,1,9,2,2,5,7,1,4,6,3\n\
         C,800,2,7,8,1,3,6,1,4,5,9,2,2\nD,950,5,1,2,6,8,3,3,2,7,1,4,5\n",
    ),
];
