//! A field that is there compiles:
//!
//! ```
//! codegen::org::v1::Team::path().children().at(0).parent();
//! ```
//!
//! One that is not does not, nor does a field of a list with no word of which item:
//!
//! ```compile_fail,E0599
//! codegen::org::v1::Team::path().children().at(0).parnet();
//! ```
//!
//! ```compile_fail,E0599
//! codegen::org::v1::Team::path().children().parent();
//! ```

pub mod common {
    pub mod v1 {
        tonic_issues::include_proto!("common.v1");
    }
}

pub mod org {
    pub mod v1 {
        tonic_issues::include_proto!("org.v1");
    }
}
