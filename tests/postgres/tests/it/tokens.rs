//! The errors of older versions of jsonwebtoken.

use tonic_issues::ResultExt;

use crate::support::brief;

macro_rules! test_version {
    ($jsonwebtoken:ident) => {
        mod $jsonwebtoken {
            use ::$jsonwebtoken::errors::{Error, ErrorKind};

            use super::*;

            fn answer(kind: ErrorKind) -> Vec<String> {
                brief(&Err::<(), _>(Error::from(kind)).or_issues().unwrap_err())
            }

            #[test]
            fn a_bad_token_is_the_callers_fault_and_a_bad_key_is_the_servers() {
                let malformed = ::$jsonwebtoken::decode_header("a.b.c").or_issues().unwrap_err();
                assert_eq!(brief(&malformed), ["token_error reason='invalid'"]);
                assert_eq!(answer(ErrorKind::ExpiredSignature), ["token_error reason='expired'"]);
                assert_eq!(answer(ErrorKind::InvalidKeyFormat), ["internal_server_error"]);
            }
        }
    };
}

test_version!(jsonwebtoken_9);
test_version!(jsonwebtoken_10);
test_version!(jsonwebtoken_11);
