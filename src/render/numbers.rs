//! Numbers as people read them.

/// About three significant digits, without trailing zeros; `-` when there is no finite value.
///
/// Whole digits are never rounded away, and only values below a millionth or from a trillion up get an exponent.
pub(crate) fn number(x: f64) -> String {
    if !x.is_finite() {
        "-".to_owned()
    } else if x == 0.0 {
        "0".to_owned()
    } else if (1e-6..1e12).contains(&x.abs()) {
        without_trailing_zeros(&fixed(x, (2 - decade(x)).max(0) as usize)).to_owned()
    } else {
        scientific(x, 2)
    }
}

/// A whole number with commas between its thousands.
pub(crate) fn count(n: u64) -> String {
    grouped(&n.to_string())
}

/// The power of ten of the leading digit of a finite, non-zero number.
pub(super) fn decade(x: f64) -> i32 {
    x.abs().log10().floor() as i32
}

/// Exactly `decimals` decimal places, with commas between the thousands.
pub(super) fn fixed(x: f64, decimals: usize) -> String {
    let digits = format!("{:.decimals$}", x.abs());
    let (whole, fraction) = digits.split_at(digits.find('.').unwrap_or(digits.len()));
    format!("{}{}{fraction}", if x < 0.0 { "-" } else { "" }, grouped(whole))
}

/// Exponent form, with at most `decimals` decimal places.
pub(super) fn scientific(x: f64, decimals: usize) -> String {
    let digits = format!("{x:.decimals$e}");
    let (mantissa, exponent) = digits.split_at(digits.find('e').unwrap_or(digits.len()));
    format!("{}{exponent}", without_trailing_zeros(mantissa))
}

fn without_trailing_zeros(digits: &str) -> &str {
    if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
}

fn grouped(digits: &str) -> String {
    let mut text = String::new();
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_keep_three_significant_digits() {
        assert_eq!([1.2345, -0.0012345, 99.96, 12.0, 0.5].map(number), ["1.23", "-0.00123", "100", "12", "0.5"]);
    }

    #[test]
    fn whole_digits_are_never_rounded_away() {
        assert_eq!([1234.4, -1e6, 999.9].map(number), ["1,234", "-1,000,000", "1,000"]);
    }

    #[test]
    fn only_extreme_values_get_an_exponent() {
        assert_eq!([1e-6, 1.5e-9, 1e20, f64::MAX].map(number), ["0.000001", "1.5e-9", "1e20", "1.8e308"]);
    }

    #[test]
    fn a_missing_value_is_a_dash_and_zero_has_no_sign() {
        assert_eq!([f64::NAN, f64::NEG_INFINITY, -0.0].map(number), ["-", "-", "0"]);
    }

    #[test]
    fn counts_group_their_thousands() {
        assert_eq!([0, 999, 1000, 12_345_678].map(count), ["0", "999", "1,000", "12,345,678"]);
    }
}
