//! What a name or a label says of its row or column. A name alone seldom decides: its values must
//! agree.

/// Things that are counted off, one to a row.
const UNITS_OF_STUDY: &str = "subject subj participant respondent resp response patient pat person individual case record \
     row obs observation sample specimen user student customer client employee household hh \
     serial animal mouse";
const NUMBER_WORDS: &str = "no nr num number code";
/// Words that end so, such as `lipid`, do not end in an `id` of their own.
const ORDINARY_ENDINGS: &str = "acid aid bid oid uid lid mid pid rid vid";
/// What the rows of a table of genes or taxa are.
const FEATURES: &str = "gene genes geneid probe probeset transcript otu asv feature taxon";
/// What describes a gene, and is no measurement of it.
const POSITIONS: &str = "entrez entrezgene length len width position pos bp chr chrom chromosome \
                         strand tss taxid gc";
const TOTALS: [&str; 7] = [
    "total",
    "totals",
    "grand total",
    "sum",
    "subtotal",
    "mean",
    "average",
];
/// Some of these, such as `Max`, `SD` and `SE`, may also name people, states or countries.
const STATISTICS: &str = "sums means avg median sd std stdev stddev deviation dev se sem error \
                          var variance cv min minimum max maximum range n count all overall 25 50 \
                          75";
const UNITS: &str = "m g s l L h d y yr yrs min sec ms mol M Hz Pa bar V A W J K N C F t ha lb oz \
                     ft in mi mph kph ppm ppb pct bpm mmHg cal IU U eq Eq USD EUR GBP deg rad \
                     years days hours percent count counts units unit";
/// Words of a sentence, which are no names of columns.
const PROSE: &str = "the of by and with from after before for was were is are this that";

fn is_among(word: &str, list: &str) -> bool {
    list.split_whitespace().any(|listed| listed == word)
}

/// In lower case, split at punctuation and where a capital follows a small letter.
fn words(name: &str) -> Vec<String> {
    let mut spaced = String::new();
    let mut was_lower = false;
    for c in name.chars() {
        if c.is_uppercase() && was_lower {
            spaced.push(' ');
        }
        was_lower = c.is_lowercase();
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
    }
    spaced
        .to_lowercase()
        .split_whitespace()
        .map(str::to_owned)
        .collect()
}

/// How firmly a column's name says that it identifies the rows.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Identifies {
    /// `id`, `subject_id`, `caseid`.
    Surely,
    /// `subject`, `patient no`.
    UnitOfStudy,
    /// `PID`, `ticket number`.
    Perhaps,
    /// `year`, `no.`.
    Sequence,
}

pub(crate) fn identifies(name: &str) -> Option<Identifies> {
    if name == "#" {
        return Some(Identifies::Surely);
    }
    let words = words(name);
    let last = words.last()?;
    let joined = words.concat();
    let is_unit = |stem: &str| is_among(stem, UNITS_OF_STUDY);
    let before_id = joined.strip_suffix("id");

    let is_id_of_something = before_id
        .is_some_and(|stem| is_unit(stem) || is_among(stem, FEATURES) || is_among(stem, POSITIONS));
    if is_id_of_something
        || is_among(last, "id uuid guid")
        || is_among(
            &joined,
            "index rownames date datetime timestamp indexlevel0 idref",
        )
    {
        return Some(Identifies::Surely);
    }
    let is_number_of_unit = NUMBER_WORDS
        .split(' ')
        .any(|end| joined.strip_suffix(end).is_some_and(is_unit));
    if is_unit(&joined) || is_number_of_unit {
        return Some(Identifies::UnitOfStudy);
    }
    if is_among(&joined, "no nr key time year day period month week quarter") {
        return Some(Identifies::Sequence);
    }

    // `lipid` and `fluid` are ordinary words, but `pid` and `uid` are not.
    let is_ordinary_word = ORDINARY_ENDINGS.split(' ').any(|end| joined.ends_with(end))
        && !is_among(&joined, "pid uid oid rid vid");
    let is_acronym =
        name.ends_with("ID") && name.len() <= 4 && !is_among(&joined, "bid aid mid acid paid grid");
    let ends_in_id = before_id.is_some() && (!is_ordinary_word || is_acronym);
    if ends_in_id || words[0] == "id" || is_among(last, "no nr seqn") {
        return Some(Identifies::Perhaps);
    }
    None
}

/// Whether a column of labels is headed as one of genes, probes or taxa.
pub(crate) fn is_feature(name: &str) -> bool {
    name == "ID_REF"
        || words(name)
            .first()
            .is_some_and(|first| is_among(first, FEATURES))
}

/// Whether a column beside the samples is headed as a gene's number, place or size.
pub(crate) fn is_annotation(name: &str) -> bool {
    let words = words(name);
    identifies(name) == Some(Identifies::Surely)
        || words
            .last()
            .is_some_and(|last| is_among(last, POSITIONS) || is_among(last, FEATURES))
        || words.first().is_some_and(|first| first == "entrez")
}

/// `Start` and `End` may head positions, or the samples of a time course.
pub(crate) fn is_boundary(name: &str) -> bool {
    words(name)
        .last()
        .is_some_and(|last| is_among(last, "start end stop begin from to"))
}

pub(crate) fn is_total(label: &str) -> bool {
    TOTALS
        .iter()
        .any(|total| total.eq_ignore_ascii_case(label.trim_end_matches(':')))
}

/// `Subtotal`, or `North Total`.
pub(crate) fn is_subtotal(label: &str) -> bool {
    label
        .as_bytes()
        .windows(5)
        .any(|part| part.eq_ignore_ascii_case(b"total"))
}

pub(crate) fn is_statistic(label: &str) -> bool {
    let words = words(label);
    let is_listed = |word: &String| is_among(word, STATISTICS) || is_among(word, "standard st");
    is_total(label)
        || (!words.is_empty()
            && (words.iter().all(is_listed) || is_among(&words.concat(), STATISTICS)))
}

/// Anything in brackets, a sign such as `%`, or units of measure with their prefixes, powers and
/// ratios.
pub(crate) fn is_unit(cell: &str) -> bool {
    let is_one = |part: &str| {
        let without_power = part.trim_end_matches(|c: char| c.is_numeric() || "^-".contains(c));
        let without_prefix =
            without_power.strip_prefix(['n', 'u', 'µ', 'μ', 'm', 'c', 'd', 'k', 'h', 'M']);
        is_among(without_power, UNITS)
            || without_prefix.is_some_and(|unit| unit.len() <= 3 && is_among(unit, UNITS))
    };
    (cell.starts_with(['[', '(']) && cell.ends_with([']', ')']))
        || cell.starts_with(['%', '°', '‰', '$', '€', '£'])
        || cell == "-"
        || cell.split(['/', ' ', '*', '·']).all(is_one)
}

/// Whether these cells are the words of a sentence, rather than names.
pub(crate) fn is_prose(cells: &[String]) -> bool {
    // Short or repeated full stops are those of abbreviations.
    let full_stops = cells.iter().filter(|cell| cell.ends_with('.')).count();
    let ends_sentence =
        |last: &String| last.ends_with(['.', '!']) && last.len() > 4 && full_stops <= 1;
    cells.last().is_some_and(ends_sentence) || cells.iter().any(|cell| is_among(cell, PROSE))
}
