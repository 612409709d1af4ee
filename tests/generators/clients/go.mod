module yard

go 1.25

require github.com/oapi-codegen/runtime v1.9.1
