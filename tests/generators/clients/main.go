// Uses the client that oapi-codegen writes beside this file.
package main

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func ref[T any](value T) *T { return &value }

func main() {
	ctx, api := context.Background(), must(NewClientWithResponses(os.Args[1]))
	var input YardV1CrateInput
	must(0, json.Unmarshal(must(os.ReadFile(os.Args[2])), &input))
	create := func() *YardCreateCrateResponse {
		return must(api.YardCreateCrateWithResponse(ctx, "y", &YardCreateCrateParams{CrateId: "c"}, input))
	}

	create()
	must(api.YardUpdateCrateWithResponse(ctx, "y", "c", nil, YardV1CratePatch{LongTitle: ref("Ash")}))
	crate := must(api.YardGetCrateWithResponse(ctx, "y", "c")).JSON200
	query := YardListCratesParams{PageSize: ref[int32](5), Sizes: &[]YardV1Size{SIZESMALL, SIZELARGE}, After: crate.Serial}
	list := must(api.YardListCratesWithResponse(ctx, "y", &query)).JSON200
	label := bytes.NewReader(must(api.YardDownloadLabelWithResponse(ctx, "y", "c")).Body)
	must(api.YardUploadLabelWithBodyWithResponse(ctx, "y", "c", "application/octet-stream", label))
	must(api.YardNotifyWithResponse(ctx, YardV1PhoneInput{Number: "112"}))
	must(api.YardDeleteCrateWithResponse(ctx, "y", "c"))

	input.Letters = ref("1")
	issue := create().JSON400.Issues[0]
	gone := must(api.YardGetCrateWithResponse(ctx, "y", "c")).JSON404.Issues[0]
	must(0, json.NewEncoder(os.Stdout).Encode(map[string]any{
		"crate":  crate,
		"listed": (*list.Crates)[0].Name,
		"refused": map[string]any{
			"isTypedCode": issue.Code == YardCreateCrateCodeValueInvalid,
			"path":        issue.Path,
			"rule":        issue.Meta["rule"],
		},
		"isNotFound": gone.Code == YardGetCrateCodeNotFound,
	}))
}
