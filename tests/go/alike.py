"""Requests that grpc-gateway and the command treat alike, written as `exchange` takes them."""

import json

SCALARS = {
    "anInt32": -5, "anInt64": "9007199254740993", "aUint64": 7, "aFloat": 1.1, "aDouble": "NaN",
    "aBool": True, "aString": 'å"\n😀<', "someBytes": "/+8=",
}  # fmt: skip
WELL_KNOWN = {
    "time": "2020-01-02T03:04:05.120+01:00", "duration": "-1.5s", "object": {"a": [1, None]},
    "value": None, "list": [True], "empty": {}, "wrappedInt": "5",
    "any": {"@type": "type.googleapis.com/shop.Author", "fullName": "Bo"},
}  # fmt: skip

PATHS = [
    "GET /v1/items/a",
    "GET /v1/items/a%20b%C3%A5",
    "GET /v1/items/a%252Fb",
    "GET /v1/items/a+b",
    "GET /v1/items/a:b",
    "GET /v1/items/a%3Ab",
    "GET /v1/items/..",
    "GET /v1/files/",
    "GET /v1/files/a/",
    "GET /v1/files/a/b%20c",
    "GET /v1/files/a%3Fb%23c%3Ad",
    "GET /v1/users/7/profile",
    "GET /v1/docs/7",
    "GET /v1/all/RED/true/-3",
    "GET /v1/all/2/1/010",
    "GET /v1/downloads/a",
    "REPORT /v1/items/a",
    "DELETE /v1/items/a?pageSize=1",
]
QUERIES = [
    "GET /v1/shelves/top/items/a?pageSize=5&tags=x&tags=y%26z",
    "GET /v1/items/a?name=b",
    "GET /v1/items/a?page_size=5&doc.author.full_name=Bo&doc.id=9007199254740993",
    "GET /v1/items/a?doc.dueTime=2020-01-02T03:04:05.5Z&updateMask=doc.due_time,name",
    "GET /v1/items/a?tags=a,b&tags=c+d",
    "GET /v1/items/a?colour=red&doc.nothing=1",
    "GET /v1/items/a?pageSize=101",
    "GET /v1/all",
    "GET /v1/all?aBool=True",
    "GET /v1/all?aBool=t&anInt32=007",
    "GET /v1/all?aBool=0&anInt32=-3&aDouble=1e3&aString=",
    "GET /v1/all?aDouble=NaN&aFloat=-Infinity",
    "GET /v1/all?aString={a}|^",
    "GET /v1/all?colour=GREEN&colours=1&colours=RED",
    "GET /v1/all?someBytes=_-8",
    "GET /v1/all?someBytes=%2F%2B8%3D",
    "GET /v1/all?byString[a]=b&byBool[true]=RED",
    "GET /v1/all?duration=1.5s&time=2020-01-02T03:04:05%2B01:00",
    "GET /v1/all?wrappedInt=5&wrappedString=&wrappedBool=false&maybe=0",
    "GET /v1/all?wrappedInt.value=5&time.seconds=5&mask.paths=a&mask.paths=b",
    "GET /v1/all?object=%7B%22a%22:1%7D&value=%22x%22",
]
BODIES = [
    "POST /v1/items",
    'POST /v1/items {"name":"a","page_size":"5","doc":null,"tags":[]}',
    'POST /v1/items {"name":"a","colour":"red"}',
    'POST /v1/items {"pageSize":101}',
    'POST /v1/items {"updateMask":"pageSize,doc.dueTime"}',
    'POST /v1/items {"doc":{"userRoles":{"a":{"fullName":"Bo"}},"coAuthors":[{"birthYear":1950}]}}',
    'POST /v1/items?pageSize=1 {"name":"a"}',
    'POST /v1/items {"name":"a"} | Content-Type: application/json; charset=utf-8',
    'POST /v1/items {"name":"a"} | Content-Type: application/x-www-form-urlencoded',
    'POST /v1/items/7:cancel {"name":"b","pageSize":1}',
    "POST /v1/ping?name=a",
    'POST /v1/ping {"pageSize":5}',
    'GET /v1/items/a {"pageSize":1}',
    'DELETE /v1/items/a {"pageSize":1}',
    f"POST /v1/all {json.dumps(SCALARS, ensure_ascii=False)}",
    f"POST /v1/all {json.dumps(WELL_KNOWN)}",
    'POST /v1/all {"colour":"BLUE","colours":["RED","BLUE",9]}',
    'POST /v1/all {"byInt":{"-1":{}},"byUint":{"2":"AA=="},"byBool":{"true":1}}',
    'POST /v1/all {"second":"","maybe":0}',
    'PUT /v1/tags ["a","b"]',
    "PUT /v1/tags []",
    "PUT /v1/tags?name=a",
    'PUT /v1/docs/7 {"title":"New"}',
    "PUT /v1/docs/7",
    "PUT /v1/docs/7?doc.title=a {}",
]
MASKS = [
    'PATCH /v1/docs/7?updateMask=title {"title":"New","author":{}}',
    'PATCH /v1/docs/7 {"title":"New"}',
    'PATCH /v1/docs/7 {"author":{"birth_year":1,"fullName":"Bo"},"title":"New"}',
    'PATCH /v1/docs/7 {"id":8,"title":""}',
    'PATCH /v1/docs/7 {"author":null}',
    'PATCH /v1/docs/7 {"author":{}}',
    'PATCH /v1/docs/7 {"coAuthors":[{"fullName":"Bo"}]}',
    'PATCH /v1/docs/7 {"userRoles":{"a":{"fullName":"Bo"}}}',
    'PATCH /v1/docs/7 {"dueTime":"2020-01-02T03:04:05Z"}',
    'PATCH /v1/docs/7 {"extra":{}}',
    'PATCH /v1/items/a {"pageSize":1}',
]
CLIENT_STREAMS = ["POST /v1/collect", 'POST /v1/collect {"name":"a"}\n{"name":"b"}{"name":"c"}']
HEADERS = [
    "GET /v1/items/a | Authorization: Bearer a",
    "GET /v1/items/a | Grpc-Metadata-Authorization: b | Authorization: a",
    "GET /v1/items/a | Grpc-Metadata-Tenant: a | Grpc-Metadata-Tenant: b",
    "GET /v1/items/a | Grpc-Metadata-Key-Bin: //4=",
    "GET /v1/items/a | X-Forwarded-For: 192.0.2.1 | X-Forwarded-Host: front.test",
    "GET /v1/items/a | Grpc-Metadata-X-Forwarded-For: 192.0.2.1",
    "GET /v1/items/a | Grpc-Metadata-X-Forwarded-Host: front.test",
    "GET /v1/items/metadata",
]
FAILURES = [
    *(f"GET /v1/items/fail?pageSize={code}" for code in range(1, 16)),
    "GET /v1/items/metadata-fail?pageSize=5",
    "GET /v1/downloads/fail?pageSize=5",
]
SAME = [*PATHS, *QUERIES, *BODIES, *MASKS, *CLIENT_STREAMS, *HEADERS, *FAILURES]

# The same, but for the content type.
SERVER_STREAMS = [
    "GET /v1/watch",
    "GET /v1/watch?tags=a&tags=b",
    "GET /v1/watch?tags=a&tags=break",
    "GET /v1/watch?name=metadata&tags=a",
    'POST /v1/chat {"tags":["a"]} {"tags":["b"]}',
]

# Both refuse these, each in its own words.
MALFORMED = [
    "GET /v1/docs/x",
    "GET /v1/docs/0x10",
    "GET /v1/items/a?pageSize=",
    "GET /v1/items/a?pageSize=x",
    "GET /v1/items/a?pageSize=2147483648",
    "GET /v1/items/a?pageSize=1&pageSize=2",
    "GET /v1/items/a?tags=%zz",
    "GET /v1/items/a?doc=1",
    "GET /v1/all?aDouble=inf",
    "GET /v1/all?colour=BLUE",
    "GET /v1/all/BLUE/true/1",
    "GET /v1/all?time=2020-01-02",
    "GET /v1/all?first=1&second=a",
    "GET /v1/watch?pageSize=x",
    "POST /v1/items {",
    "POST /v1/items null",
    "POST /v1/items []",
    'POST /v1/items {"name":"a"} x',
    'POST /v1/items {"name":"a"}{"name":"b"}',
    'POST /v1/items {"name":"a","name":"b"}',
    'POST /v1/items {"pageSize":1,"page_size":2}',
    'POST /v1/items {"pageSize":"x"}',
    'POST /v1/items {"pageSize":1.5}',
    'POST /v1/items {"name":5}',
    r'POST /v1/items {"name":"\ud800"}',
    'POST /v1/items {"tags":[null]}',
    'POST /v1/items {"tags":"a"}',
    'POST /v1/items {"updateMask":{"paths":["name"]}}',
    'POST /v1/all {"any":{"@type":"type.googleapis.com/no.Such"}}',
    'POST /v1/all {"first":1,"second":"a"}',
    'POST /v1/all {"aBool":"true"}',
    "POST /v1/collect {",
    'POST /v1/collect [{"name":"a"}]',
    "GET /v1/items/a | Grpc-Metadata-Key-Bin: !",
    "GET /v1/items/a | Grpc-Timeout: soon",
]
UNROUTED = [
    "GET /v1/nothing",
    "GET /v1/items/a/",
    "GET /v1//items/a",
    "POST /shop.Shop/Unrouted {}",
]
