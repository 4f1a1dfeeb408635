pub enum Style {}
pub fn write_equations() {}
