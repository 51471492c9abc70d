//! The columns that programs add to a table, told by their names.

/// A survey tool's own columns, by their names in lower case without punctuation.
struct Tool {
    /// Those that no other table is likely to have.
    marks: &'static str,
    others: &'static str,
}

/// A header is a tool's if it has one of its marks, and so many of its names in all.
const NAMES_NEEDED: usize = 3;

const TOOLS: [Tool; 5] = [
    // Qualtrics
    Tool {
        marks: "responseid recordeddate distributionchannel userlanguage recipientemail",
        others: "startdate enddate status ipaddress progress durationinseconds finished \
                 recipientlastname recipientfirstname externalreference externaldatareference \
                 locationlatitude locationlongitude locationaccuracy responseset qtotalduration \
                 qrecaptchascore qrelevantidduplicate qrelevantidduplicatescore \
                 qrelevantidfraudscore qrelevantidlaststartdate qballotboxstuffing \
                 qduplicaterespondent qunansweredpercentage qunansweredquestions",
    },
    // LimeSurvey
    Tool {
        marks: "startlanguage submitdate",
        others: "id lastpage seed token startdate datestamp ipaddr refurl interviewtime",
    },
    // SurveyMonkey
    Tool {
        marks: "collectorid collectornm",
        others: "respondentid datecreated datemodified startdate enddate ipaddress emailaddress \
                 firstname lastname custom1 customdata1",
    },
    // SoSci Survey
    Tool {
        marks: "questnnr lastdata missrel",
        others: "case serial ref mode started mailsent finished qviewer lastpage maxpage missing \
                 timesum timersi degtime status",
    },
    // KoboToolbox
    Tool {
        marks: "validationstatus submittedby",
        others: "id uuid submissiontime status notes tags version index",
    },
];

/// SPSS and Stata add these when cases are selected, matched or merged. R has its own spelling of
/// the first.
const FILTERS: [&str; 2] = ["filter_$", "filter_."];
const OTHER_TRACES: [&str; 4] = ["PrimaryFirst", "PrimaryLast", "MatchSequence", "_merge"];

/// The columns that a survey tool has added to a `header`.
pub(crate) fn of_survey_tool(header: &[String]) -> Vec<usize> {
    let plain: Vec<String> = header.iter().map(|name| letters_and_digits(name)).collect();
    let is_among = |column: usize, list: &str| list.split(' ').any(|name| name == plain[column]);
    for tool in &TOOLS {
        if !(0..plain.len()).any(|column| is_among(column, tool.marks)) {
            continue;
        }
        let is_own =
            |&column: &usize| is_among(column, tool.marks) || is_among(column, tool.others);
        let own: Vec<usize> = (0..plain.len()).filter(is_own).collect();
        if own.len() >= NAMES_NEEDED {
            return own;
        }
    }
    Vec::new()
}

fn letters_and_digits(name: &str) -> String {
    let kept = name.chars().filter(|c| c.is_alphanumeric());
    kept.flat_map(char::to_lowercase).collect()
}

/// Whether a column marks the cases that were selected in SPSS.
pub(crate) fn is_filter(name: &str) -> bool {
    FILTERS.iter().any(|mark| mark.eq_ignore_ascii_case(name))
}

/// Whether a statistics package has added a column for its own use.
pub(crate) fn is_trace(name: &str) -> bool {
    is_filter(name) || OTHER_TRACES.contains(&name)
}

/// A name that a program makes up for a column without one, which is most often an index.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Placeholder {
    /// readr's `...1`, or pandas's `Unnamed: 0`. No person would choose it.
    Sure,
    /// pandas's `level_0`, for one level of an index.
    Level,
    /// R's `X`, data.table's `V1` or Excel's `Column1`. It may as well name a variable.
    Possible,
}

/// What stands before the number in such a name. R's `X` and `X.1` are taken apart.
const STEMS: [(&str, Placeholder); 14] = [
    ("...", Placeholder::Sure),
    ("Unnamed: ", Placeholder::Sure),
    ("Unnamed..", Placeholder::Sure),
    ("X__", Placeholder::Sure),
    ("level_", Placeholder::Level),
    ("__index_level_", Placeholder::Level),
    ("X.", Placeholder::Possible),
    ("X", Placeholder::Possible),
    ("V", Placeholder::Possible),
    ("v", Placeholder::Possible),
    ("Var", Placeholder::Possible),
    ("Column", Placeholder::Possible),
    ("column", Placeholder::Possible),
    ("_c", Placeholder::Possible),
];

fn stem_of(name: &str) -> Option<(&'static str, Placeholder)> {
    let name = if name == "X" { "X.0" } else { name };
    let is_number = |rest: &str| {
        rest.starts_with(|c: char| c.is_ascii_digit())
            && rest.chars().all(|c| c.is_ascii_digit() || "._".contains(c))
    };
    let mut stems = STEMS.into_iter();
    stems.find(|(stem, _)| name.strip_prefix(stem).is_some_and(is_number))
}

/// The columns of a `header` whose names are placeholders. A series such as `V1`, `V2`, `V3`, or
/// `X` beside `Y`, names variables.
pub(crate) fn placeholders(header: &[String]) -> Vec<(usize, Placeholder)> {
    let stems: Vec<_> = header.iter().map(|name| stem_of(name)).collect();
    let has_y = header.iter().any(|name| name == "Y");
    let mut found = Vec::new();
    for (stem, kind) in STEMS {
        let series: Vec<usize> = (0..header.len())
            .filter(|&column| stems[column] == Some((stem, kind)))
            .collect();
        let is_few = match (stem, kind) {
            // Each time that R reads and writes a table, it adds another.
            ("X.", _) => !has_y && 2 * series.len() < header.len(),
            (_, Placeholder::Possible) => series.len() == 1,
            (_, Placeholder::Sure | Placeholder::Level) => 2 * series.len() <= header.len(),
        };
        if is_few {
            found.extend(series.into_iter().map(|column| (column, kind)));
        } else if kind == Placeholder::Sure && series[0] == 0 && series.get(1) > Some(&1) {
            // The others lie beyond the names, as the stray cells of a sheet do.
            found.push((0, kind));
        }
    }
    found
}
