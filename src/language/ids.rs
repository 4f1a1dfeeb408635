//! The numbers by which the parts of a model refer to each other.

use crate::symbolic::typed_id;

typed_id!(ExprId);
typed_id!(UnknownId);
typed_id!(InputId);
