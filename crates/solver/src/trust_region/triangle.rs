//! The triangular factor `R` of a matrix's QR factors, built a row at a time by Givens rotations.

/// Rows of this length repay the choice of vector instructions.
const WIDE: usize = 24;

/// An upper triangular matrix, by rows.
#[derive(Clone, Debug)]
pub struct Triangle {
    size: usize,
    entries: Vec<f64>,
}

/// The inner product.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub(super) fn norm(vector: &[f64]) -> f64 {
    dot(vector, vector).sqrt()
}

impl Triangle {
    /// With this diagonal, and zeros above it.
    pub fn diagonal(diagonal: &[f64]) -> Self {
        let size = diagonal.len();
        let mut entries = vec![0.0; size * size];
        for (k, &value) in diagonal.iter().enumerate() {
            entries[k * size + k] = value;
        }
        Self { size, entries }
    }

    /// A whole row, with its leading zeros.
    pub fn row(&self, row: usize) -> &[f64] {
        &self.entries[row * self.size..][..self.size]
    }

    /// An entry of the diagonal.
    pub fn pivot(&self, k: usize) -> f64 {
        self.row(k)[k]
    }

    /// Adds `row' row` to `R' R`, and leaves `row` zero.
    pub fn add_row(&mut self, row: &mut [f64]) {
        if self.size < WIDE {
            self.rotate_in(row);
        } else {
            knotwork_diff::vectorised(
                #[inline(always)]
                |_| self.rotate_in(row),
            );
        }
    }

    #[inline(always)]
    fn rotate_in(&mut self, row: &mut [f64]) {
        for k in 0..self.size {
            if row[k] == 0.0 {
                continue;
            }
            let own = &mut self.entries[k * self.size..][k..self.size];
            let length = Some((own[0] * own[0] + row[k] * row[k]).sqrt())
                .filter(|length| (1e-140..1e140).contains(length));
            let length = length.unwrap_or_else(|| own[0].hypot(row[k]));
            let (cosine, sine) = (own[0] / length, row[k] / length);
            for (own, new) in own.iter_mut().zip(&mut row[k..]) {
                (*own, *new) = (cosine * *own + sine * *new, cosine * *new - sine * *own);
            }
            row[k] = 0.0;
        }
    }

    /// The factor of `R' R + diag(roots)^2`, in which the unknowns that are not free are cut loose
    /// from the others.
    pub fn damped(&self, roots: impl Fn(usize) -> f64, is_free: &[bool]) -> Self {
        let diagonal: Vec<f64> = (0..self.size)
            .map(|k| if is_free[k] { roots(k) } else { 1.0 })
            .collect();
        let mut damped = Self::diagonal(&diagonal);
        let mut row = vec![0.0; self.size];
        for k in (0..self.size).rev() {
            for column in (k..self.size).filter(|&column| is_free[column]) {
                row[column] = self.row(k)[column];
            }
            damped.add_row(&mut row);
        }
        damped
    }

    /// The length of a column.
    pub(super) fn column_norm(&self, column: usize) -> f64 {
        (0..=column)
            .map(|row| self.row(row)[column].powi(2))
            .sum::<f64>()
            .sqrt()
    }

    /// `R vector`
    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        (0..self.size)
            .map(|k| dot(&self.row(k)[k..], &vector[k..]))
            .collect()
    }

    /// `R' R vector`
    pub fn square_times(&self, vector: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; self.size];
        for (k, factor) in self.times(vector).into_iter().enumerate() {
            for (sum, entry) in product[k..].iter_mut().zip(&self.row(k)[k..]) {
                *sum += factor * entry;
            }
        }
        product
    }

    /// `R^-1 vector`
    pub fn solve(&self, mut vector: Vec<f64>) -> Vec<f64> {
        for k in (0..self.size).rev() {
            vector[k] = (vector[k] - dot(&self.row(k)[k + 1..], &vector[k + 1..])) / self.pivot(k);
        }
        vector
    }

    /// `R'^-1 vector`
    pub fn solve_transposed(&self, mut vector: Vec<f64>) -> Vec<f64> {
        for k in 0..self.size {
            let value = vector[k] / self.pivot(k);
            vector[k] = value;
            for (later, entry) in vector[k + 1..].iter_mut().zip(&self.row(k)[k + 1..]) {
                *later -= value * entry;
            }
        }
        vector
    }

    /// The `k`th column of the inverse.
    pub fn inverse_column(&self, k: usize) -> Vec<f64> {
        self.solve((0..self.size).map(|index| f64::from(index == k)).collect())
    }

    /// The factor of a symmetric matrix by Cholesky's method, unless a pivot's square falls to
    /// `least`.
    pub fn cholesky(matrix: &[Vec<f64>], least: f64) -> Option<Self> {
        let size = matrix.len();
        let mut factor = Self::diagonal(&vec![0.0; size]);
        for (row, given) in matrix.iter().enumerate() {
            for (column, entry) in given.iter().enumerate().skip(row) {
                let rest = entry
                    - (0..row)
                        .map(|k| factor.row(k)[row] * factor.row(k)[column])
                        .sum::<f64>();
                if column == row && (rest <= least || rest.is_nan()) {
                    return None;
                }
                factor.entries[row * size + column] = if column == row {
                    rest.sqrt()
                } else {
                    rest / factor.pivot(row)
                };
            }
        }
        Some(factor)
    }
}
