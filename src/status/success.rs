//! The HTTP status of a call that succeeded.

use http::StatusCode;

/// Response metadata that a gateway takes the status from.
pub(crate) const HTTP_CODE: &str = "x-http-code";

/// Lets a handler choose what REST callers get in place of 200.
pub trait ResponseExt: sealed::Sealed {
    /// Sets a status from 200 to 399, as the metadata `x-http-code`. 204, 205 and 304 have no body.
    /// gRPC callers get OK as ever.
    ///
    /// ```
    /// use tonic_issues::ResponseExt;
    ///
    /// let mut response = tonic::Response::new(()).with_http_status(http::StatusCode::CREATED);
    /// response.metadata_mut().insert("location", "/v1/orders/7".parse().unwrap());
    /// assert_eq!(response.metadata().get("x-http-code").unwrap(), "201");
    /// ```
    #[must_use]
    fn with_http_status(self, status: StatusCode) -> Self;
}

impl<T> ResponseExt for tonic::Response<T> {
    fn with_http_status(mut self, status: StatusCode) -> Self {
        self.metadata_mut().insert(HTTP_CODE, status.as_u16().into());
        self
    }
}

mod sealed {
    pub trait Sealed {}
    impl<T> Sealed for tonic::Response<T> {}
}
