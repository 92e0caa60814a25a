//! Kubernetes' sizes, such as `10Gi`.

use k8s_openapi::apimachinery::pkg::api::resource::Quantity;

pub fn bytes(Quantity(text): &Quantity) -> Option<f64> {
    let number = text.trim_end_matches(|letter: char| letter.is_ascii_alphabetic());
    let suffix = &text[number.len()..];
    let (prefix, base) = suffix.strip_suffix('i').map_or((suffix, 1000_f64), |prefix| (prefix, 1024.0));
    let power = ["n", "u", "m", "", "k", "M", "G", "T", "P", "E"]
        .iter()
        .position(|it| *it == prefix.replace('K', "k"))?;
    Some(number.parse::<f64>().ok()? * base.powi(power as i32 - 3))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_notation_is_read() {
        let sizes =
            ["512", "1.5Ki", "2k", "1Gi", "1e3", "2E", "1x"].map(|text| bytes(&Quantity(text.into())));
        assert_eq!(
            sizes,
            [Some(512.0), Some(1536.0), Some(2000.0), Some(1073741824.0), Some(1000.0), Some(2e18), None]
        );
    }
}
