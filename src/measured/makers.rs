//! The exports of cyclers, each known by its headings. To read another make, add it to `MAKERS`.
//!
//! A heading is given by its name, in lower case with no unit, spaces or signs, or else by its whole
//! text in lower case. Lists of columns have the best first, and need only what the general rules of
//! `heading` would miss or could not choose between.

use super::heading::Heading;
use super::quantity::Quantity;

type Keys = &'static [&'static str];

#[derive(Debug)]
pub struct Maker {
    pub name: &'static str,
    /// A header is this maker's if it has all the headings of one of these.
    signatures: &'static [Keys],
    /// A line that ends the settings, however long they are, and comes before the header.
    pub data_mark: Option<&'static str>,
    /// Whether a charge is always positive and a discharge negative.
    pub is_signed: bool,
    /// Whether a line of words announces each step, among the records.
    pub has_banners: bool,
    time: Keys,
    /// Times that start again with each step.
    pub step_time: Keys,
    current: Keys,
    voltage: Keys,
    temperature: Keys,
    /// In A.h, unless they say otherwise.
    capacity: Keys,
}

const PLAIN: Maker = Maker {
    name: "",
    signatures: &[],
    data_mark: None,
    is_signed: true,
    has_banners: false,
    time: &[],
    step_time: &[],
    current: &[],
    voltage: &[],
    temperature: &["temperature"],
    capacity: &[],
};

pub const MAKERS: &[Maker] = &[
    Maker {
        name: "Maccor",
        signatures: &[&["rec", "step"], &["cyc", "step"], &["dpttime"]],
        is_signed: false,
        time: &["testtime", "test"],
        step_time: &["steptime"],
        current: &["current", "amps", "mamps"],
        voltage: &["voltage", "volts"],
        temperature: &["temperature", "temp1", "logtemp001"],
        capacity: &["capacity", "cap"],
        ..PLAIN
    },
    Maker {
        name: "Neware",
        signatures: &[
            &["datapoint", "totaltime"],
            &["datapoint", "cumulativetime"],
            &["datapoint", "steptype"],
            &["recordindex", "relativetime"],
            &["recordnumber", "relativetime"],
            &["recordid", "time"],
            &["数据序号"],
            &["记录序号"],
        ],
        time: &[
            "totaltime",
            "cumulativetime",
            "总时间",
            "absolutetime",
            "realtime",
            "绝对时间",
            "相对时间",
        ],
        step_time: &["time", "时间", "相对时间"],
        current: &["current", "cur"],
        voltage: &["voltage", "vol"],
        temperature: &["temperature", "temperature1", "t1"],
        ..PLAIN
    },
    Maker {
        name: "Arbin",
        signatures: &[&["datapoint", "testtime"], &["stepindex", "cycleindex", "testtime"]],
        temperature: &["temperature", "temperature1", "auxtemperature1", "auxtemperature"],
        capacity: &["dischargecapacity", "chargecapacity"],
        ..PLAIN
    },
    Maker {
        name: "BioLogic",
        signatures: &[&["time/s", "ecell"], &["time/s", "ewe"]],
        current: &["i/ma", "<i>/ma", "i/a", "<i>/a"],
        voltage: &["ecell/v", "ewe-ece/v", "<ewe-ece>/v", "ewe/v", "<ewe>/v"],
        ..PLAIN
    },
    Maker {
        name: "Novonix",
        signatures: &[&["runtime", "potential"]],
        data_mark: Some("[Data]"),
        ..PLAIN
    },
    Maker {
        name: "Basytec",
        signatures: &[&["line", "command"], &["dataset", "line"], &["cvol", "ccur"]],
        current: &["ccur"],
        voltage: &["cvol"],
        temperature: &["temperature", "t1", "ctemp"],
        ..PLAIN
    },
    Maker {
        name: "Digatron",
        signatures: &[&["progtime"], &["programduration"]],
        time: &["progtime", "programduration"],
        temperature: &["temperature", "logtemp001", "t1"],
        capacity: &["ahaccu", "capacity"],
        ..PLAIN
    },
    Maker {
        name: "PEC",
        signatures: &[&["rack", "shelf"], &["reasoncode", "totaltime"]],
        temperature: &["temperature", "surfacetemperature", "temp"],
        ..PLAIN
    },
    Maker { name: "Bitrode", signatures: &[&["totaltime", "amphours", "mode"]], ..PLAIN },
    Maker { name: "Landt", signatures: &[&["index", "testtime", "steptime", "state"]], ..PLAIN },
    Maker {
        name: "Repower",
        signatures: &[&["recordid", "stepstate", "relativetime"]],
        is_signed: false,
        has_banners: true,
        ..PLAIN
    },
    Maker {
        name: "Gamry",
        signatures: &[&["pt", "t", "vf"]],
        time: &["t"],
        current: &["im"],
        voltage: &["vf"],
        temperature: &["temp"],
        ..PLAIN
    },
];

impl Maker {
    pub fn of(headings: &[Heading]) -> Option<&'static Self> {
        let has = |key: &&str| headings.iter().any(|heading| heading.is(key));
        MAKERS.iter().find(|maker| maker.signatures.iter().any(|keys| keys.iter().all(has)))
    }

    /// The place of a heading among this maker's for `quantity`.
    pub fn preference(&self, quantity: Quantity, heading: &Heading) -> Option<usize> {
        let keys = match quantity {
            Quantity::Time => self.time,
            Quantity::Current => self.current,
            Quantity::Voltage => self.voltage,
            Quantity::Temperature => self.temperature,
            Quantity::Capacity => self.capacity,
            Quantity::Power | Quantity::Direction => &[],
        };
        keys.iter().position(|key| heading.is(key))
    }

    pub fn knows(&self, quantity: Quantity, heading: &Heading) -> bool {
        self.preference(quantity, heading).is_some()
    }
}
