# What Connect's conformance suite is to try against the command.
features:
  protocols: [PROTOCOL_CONNECT]
  versions: [HTTP_VERSION_1, HTTP_VERSION_2]
  codecs: [CODEC_PROTO, CODEC_JSON]
  compressions: [COMPRESSION_IDENTITY, COMPRESSION_GZIP, COMPRESSION_DEFLATE, COMPRESSION_ZSTD]
  supportsH2c: true
  supportsTls: false
  supportsHalfDuplexBidiOverHttp1: true
  supportsConnectGet: true
  supportsMessageReceiveLimit: true
