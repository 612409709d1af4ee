import json
import sys
from pathlib import Path

import openapi_client as yard

url, file = sys.argv[1:]
client = yard.ApiClient(yard.Configuration(host=url))
api = yard.YardV1YardApi(client)
sent = json.loads(Path(file).read_text())


def first_issue(call):
    try:
        call()
    except yard.ApiException as error:
        return error.data.issues[0]


api.yard_create_crate("y", "c", yard.YardV1CrateInput.from_dict(sent))
api.yard_update_crate("y", "c", yard.YardV1CratePatch.from_dict({"longTitle": "Ash"}))
crate = api.yard_get_crate("y", "c")
sizes = [yard.YardV1Size.SIZE_SMALL, yard.YardV1Size.SIZE_LARGE]
listed = api.yard_list_crates("y", page_size=5, sizes=sizes, after=crate.serial)
api.yard_upload_label("y", "c", bytes(api.yard_download_label("y", "c")))
api.yard_notify(yard.YardV1PhoneInput(number="112"))
api.yard_delete_crate("y", "c")

bad = yard.YardV1CrateInput.from_dict(sent | {"letters": "1"})
issue = first_issue(lambda: api.yard_create_crate("y", "c", bad))
gone = first_issue(lambda: api.yard_get_crate("y", "c"))
read = {
    "crate": crate,
    "listed": listed.crates[0].name,
    "refused": {
        "isTypedCode": issue.code is yard.YardCreateCrateCode.VALUE_INVALID,
        "path": [segment.actual_instance for segment in issue.path],
        "rule": issue.meta["rule"],
    },
    "isNotFound": gone.code is yard.YardGetCrateCode.NOT_FOUND,
}
print(json.dumps(client.sanitize_for_serialization(read)))
