//! Writes a problem as MPS text, for any other solver.

use super::Milp;
use crate::support::watch::Watch;

/// A smaller coefficient is what rounding left of a difference.
const ROUNDING: f64 = 1e-13;

impl Milp {
    /// In free MPS, whose numbers keep every digit. It minimises minus the reward times `scale`, since not every reader
    /// can be told to maximise. The variables are X0, X1 and so on, and the `remarks` come first.
    pub(crate) fn to_mps(&self, scale: f64, remarks: &[String]) -> Option<String> {
        let (problem, _lock) = self.load(&Watch::default())?;
        let mut lines: Vec<String> = remarks.iter().map(|remark| format!("* {remark}")).collect();
        lines.extend(["NAME          ATO FREE", "ROWS", " N  COST"].map(String::from));
        lines.extend((0..problem.limits.len()).map(|row| format!(" L  R{row}")));
        lines.extend(["COLUMNS", "    MARKER    'MARKER'                 'INTORG'"].map(String::from));
        for (column, (entries, cost)) in problem.starts.windows(2).zip(&problem.costs).enumerate() {
            lines.push(format!("    X{column:<8} COST      {:?}", cost * scale + 0.0));
            let entry = |entry: usize| {
                format!("    X{column:<8} R{:<8} {:?}", problem.rows[entry], problem.coefficients[entry])
            };
            let is_real = |&entry: &usize| problem.coefficients[entry].abs() > ROUNDING;
            lines.extend((entries[0] as usize..entries[1] as usize).filter(is_real).map(entry));
        }
        lines.extend(["    MARKER    'MARKER'                 'INTEND'", "RHS"].map(String::from));
        let limits = problem.limits.iter().enumerate().filter(|(_, limit)| **limit != 0.0);
        lines.extend(limits.map(|(row, limit)| format!("    RHS       R{row:<8} {limit:?}")));
        lines.push("BOUNDS".into());
        for (column, (lower, upper)) in problem.lower.iter().zip(&problem.upper).enumerate() {
            lines.extend(
                [("LO", lower), ("UP", upper)]
                    .map(|(side, bound)| format!(" {side} BOUND     X{column:<8} {bound:?}")),
            );
        }
        Some(lines.join("\n") + "\nENDATA\n")
    }
}
