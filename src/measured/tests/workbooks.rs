use std::io::{Cursor, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::{measured, named, with_file};
use crate::measured::read_named_columns;

const STYLES: &str = r#"<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="46"/></cellXfs></styleSheet>"#;

/// Cells are between commas. A number is a date after `@`, and a duration after `~`.
fn sheet(text: &str) -> String {
    let cell = |cell: &str| match cell.split_at_checked(1) {
        Some(("@", days)) => format!(r#"<c s="1"><v>{days}</v></c>"#),
        Some(("~", days)) => format!(r#"<c s="2"><v>{days}</v></c>"#),
        _ if cell.parse::<f64>().is_ok() => format!("<c><v>{cell}</v></c>"),
        _ => format!(r#"<c t="inlineStr"><is><t>{cell}</t></is></c>"#),
    };
    let row = |line: &str| format!("<row>{}</row>", line.split(',').map(cell).collect::<String>());
    text.lines().map(row).collect()
}

fn workbook(sheets: &[(&str, String)]) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    let mut add = |name: &str, text: &str| {
        let options = SimpleFileOptions::default().compression_method(CompressionMethod::Stored);
        zip.start_file(name, options).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    };
    let kind = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
    let link = |id: usize, what: &str, target: &str| {
        format!(r#"<Relationship Id="r{id}" Type="{kind}/{what}" Target="{target}"/>"#)
    };
    let (mut names, mut links) = (String::new(), String::new());
    for (id, (name, rows)) in sheets.iter().enumerate() {
        let part = format!("worksheets/sheet{id}.xml");
        add(
            &format!("xl/{part}"),
            &format!("<worksheet><sheetData>{rows}</sheetData></worksheet>"),
        );
        names += &format!(r#"<sheet name="{name}" r:id="r{id}"/>"#);
        links += &link(id, "worksheet", &part);
    }
    let root = link(0, "officeDocument", "xl/workbook.xml");
    add("_rels/.rels", &format!("<Relationships>{root}</Relationships>"));
    add(
        "xl/workbook.xml",
        &format!(r#"<workbook xmlns:r="{kind}"><sheets>{names}</sheets></workbook>"#),
    );
    add("xl/_rels/workbook.xml.rels", &format!("<Relationships>{links}</Relationships>"));
    add("xl/styles.xml", STYLES);
    zip.finish().unwrap().into_inner()
}

#[test]
fn the_records_are_found_on_any_sheet_and_may_go_on_over_the_next() {
    let head = "Test_Time(s),Current(A),Voltage(V)";
    let file = workbook(&[
        ("Info", sheet("Report\nChannel,11\n1,2\n3,4\n5,6\n7,8")),
        ("Aux", sheet("Time,Voltage\n0,1\n1,1\n2,1\n3,1\n4,1")),
        ("Channel_1", sheet(&format!("{head}\n0,1.234,4.1\n10,2,4\n20,2,3.9"))),
        ("Channel_2", sheet(&format!("{head}\n30,2,3.8"))),
        ("Other cell", sheet(&format!("{head}\n0,5,3\n7,5,3"))),
    ]);
    let read = measured(&file).unwrap();
    assert_eq!(read.time, [0.0, 10.0, 20.0, 30.0]);
    assert_eq!(read.current.unwrap(), [1.234, 2.0, 2.0, 2.0]);
    assert!(read.remarks.to_string().contains("[Other cell]` are not read"));
    assert_eq!(named(&file, "sheet=other cell").unwrap().time, [0.0, 7.0]);
    assert!(named(&file, "sheet=x").unwrap_err().message().contains("has no sheet `x`"));
}

#[test]
fn a_sheet_may_go_on_with_no_header_and_have_notes_beside_its_table() {
    let file = workbook(&[("a", sheet("t,V\n0,4,,a note\n1,4")), ("b", sheet("2,4\n3,4"))]);
    assert_eq!(measured(file).unwrap().time, [0.0, 1.0, 2.0, 3.0]);
}

#[test]
fn dates_and_durations_are_times() {
    for rows in ["@45000.75,4\n@45001.25,4", "~0.75,4\n~1.25,4"] {
        let file = workbook(&[("a", sheet(&format!("Time,V\n{rows}")))]);
        assert_eq!(measured(file).unwrap().time, [0.0, 43200.0]);
    }
}

#[test]
fn a_bad_cell_is_named_by_its_sheet_and_row() {
    let error = measured(workbook(&[("a", sheet("t,V\n0,4\n\n1,oops"))])).unwrap_err();
    assert!(error.message().contains("[a]:4: `oops`"), "{error}");
}

#[test]
fn a_workbook_may_hold_the_runs_of_a_sweep() {
    let file = workbook(&[("Notes", sheet("by me")), ("Runs", sheet("Designs\nk [um],c\n0.5,2"))]);
    let columns = with_file(file, read_named_columns).unwrap();
    let first = |i: usize| (columns[i].name.text(), columns[i].cells[0].0);
    assert_eq!([first(0), first(1)], [("k", 0.5), ("c", 2.0)]);
}

#[test]
fn a_workbook_that_is_unsound_or_too_large_is_refused() {
    let sound = workbook(&[("a", sheet("t,V\n0,4"))]);
    // The size that the directory of the archive states for the first part.
    let size = 24 + sound.windows(4).position(|bytes| bytes == b"PK\x01\x02").unwrap();
    let stating =
        |stated: u32| [&sound[..size], &stated.to_le_bytes(), &sound[size + 4..]].concat();
    let far_apart = (1..20_000).map(|row| format!(r#"<row><c r="XFD{row}"><v>1</v></c></row>"#));
    let runs = format!("<r><t>{}</t></r>", "x".repeat(1000)).repeat(2000);
    for (file, why) in [
        (workbook(&[("a", format!("<row><c><is>{runs}</is></c></row>"))]), "limit of 1 MB"),
        (workbook(&[("a", format!("<!--{runs}-->"))]), "limit of 1 MB"),
        (workbook(&[("a", "<a>".repeat(400_000))]), "nested tags"),
        (workbook(&[("a", "<row><c><is></c></row>".into())]), "never closed"),
        (sound[..sound.len() / 2].to_vec(), "no sound .xlsx"),
        (stating(3_000_000_000), "over the limit of 1000 MB"),
        (stating(10), "no sound .xlsx"),
        (workbook(&[("a", sheet(&"x".repeat(2_000_000)))]), "over the limit of 1 MB"),
        (workbook(&[("a", String::new())]), "empty"),
    ] {
        let error = measured(file).unwrap_err();
        assert!(error.message().contains(why), "{error}");
    }
    let error =
        with_file(workbook(&[("a", far_apart.collect())]), read_named_columns).err().unwrap();
    assert!(error.message().contains("MB of text"), "{error}");
}
