//! A generated path as a value.

use codegen::{
    common::v1::{Address, PathInAddress},
    org::v1::{self, ListPath, MapPath, PathInCommonV1Address, PathInTeam, PathInTeamMember, Team},
};
use tonic_issues::{Envelope, Path, domain};

#[derive(Clone, Debug)]
struct Places {
    team: PathInTeam,
    children: ListPath<PathInTeam>,
    members: MapPath<PathInTeamMember>,
    seats: MapPath<Path>,
}

fn places() -> Places {
    let team = Team::path().children().at(0);
    Places { children: team.children(), members: team.by_name(), seats: team.seats(), team }
}

#[test]
fn a_path_can_be_kept_cloned_and_printed() {
    let original = places();
    let Places { team, children, members, seats } = original.clone();
    assert_eq!(team.to_string(), "/children/0");
    assert_eq!(children.to_string(), "/children/0/children");
    assert_eq!(members.to_string(), "/children/0/by_name");
    assert_eq!(seats.at(4).to_string(), "/children/0/seats/4");
    assert_eq!(format!("{:?}", original.team), r#"PathInTeam(Path([Key("children"), Index(0)]))"#);
    assert_eq!(format!("{:?}", Team::path().seats()), r#"Map(Path([Key("seats")]))"#);
}

#[test]
fn a_borrowed_path_locates_an_issue() {
    let places = places();
    let issues = [
        (domain::UNIQUE.at(&places.team), "/children/0"),
        (domain::UNIQUE.at(&places.children), "/children/0/children"),
        (domain::UNIQUE.at(&places.members), "/children/0/by_name"),
    ];
    for (issue, pointer) in issues {
        assert_eq!(Envelope::from(issue).first().pointer(), pointer);
    }
}

#[test]
fn a_function_takes_a_path_from_any_package() {
    fn post_code(address: PathInAddress) -> String {
        address.post_code().pointer()
    }
    let in_team: PathInCommonV1Address = Team::path().address();
    assert_eq!(post_code(Address::path()), "/post_code");
    assert_eq!(post_code(Path::from(in_team).into()), "/address/post_code");
}

#[test]
fn a_message_keeps_its_name_where_a_path_type_has_the_same() {
    let _message = v1::PathInList {};
    let path: v1::tonic_issues_org_v1::PathInList = v1::Path::path_().field();
    assert_eq!(path.to_string(), "/field");
}

#[test]
fn a_generated_prefix_is_spelled_as_validate_spells_its_paths() {
    use tonic_issues::{Api, ResultExt};

    let address = Team::path().by_name().at("a_b").post();
    for (proto_names, pointer) in
        [(false, "/byName/a_b/post/postCode"), (true, "/by_name/a_b/post/post_code")]
    {
        let api = Api::builder(v1::DESCRIPTOR_SET).proto_names(proto_names).build().unwrap();
        let refusal = api.validate(&Address::default()).or_issues_at(&address).unwrap_err();
        assert_eq!(refusal.first().pointer(), pointer);
        assert_eq!(refusal.by_path(address.post_code()).count(), 1);
    }
}
