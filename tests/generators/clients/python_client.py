import json
import sys
from pathlib import Path

from yard import Client, models
from yard.api.yard_v_1_yard import (
    yard_create_crate,
    yard_delete_crate,
    yard_download_label,
    yard_get_crate,
    yard_list_crates,
    yard_notify,
    yard_update_crate,
    yard_upload_label,
)

url, file = sys.argv[1:]
client = Client(url)
sent = json.loads(Path(file).read_text())


def create(crate):
    body = models.YardV1CrateInput.from_dict(crate)
    return yard_create_crate.sync("y", client=client, crate_id="c", body=body)


create(sent)
patch = models.YardV1CratePatch.from_dict({"longTitle": "Ash"})
yard_update_crate.sync("y", "c", client=client, body=patch)
crate = yard_get_crate.sync("y", "c", client=client)
sizes = [models.YardV1Size.SIZE_SMALL, models.YardV1Size.SIZE_LARGE]
listed = yard_list_crates.sync("y", client=client, page_size=5, sizes=sizes, after=crate.serial)
label = yard_download_label.sync("y", "c", client=client)
yard_upload_label.sync("y", "c", client=client, body=label)
yard_notify.sync(client=client, body=models.YardV1PhoneInput(number="112"))
yard_delete_crate.sync("y", "c", client=client)

issue = create(sent | {"letters": "1"}).issues[0]
gone = yard_get_crate.sync("y", "c", client=client).issues[0]
read = {
    "crate": crate.to_dict(),
    "listed": listed.crates[0].name,
    "refused": {
        "isTypedCode": issue.code is models.YardCreateCrateCode.VALUE_INVALID,
        "path": issue.path,
        "rule": issue.meta["rule"],
    },
    "isNotFound": gone.code is models.YardGetCrateCode.NOT_FOUND,
}
print(json.dumps(read))
