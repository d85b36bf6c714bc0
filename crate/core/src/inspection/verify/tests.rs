//! Each test damages the stored rows directly, and `verify` must find that one problem and no other.

use serde_json::json;

use super::Kind;
use crate::catalog::Model;
use crate::storage::{Edit, KeyRange, TreeId};
use crate::wire::push_frame;
use crate::{Database, Options, Progress, Session};

/// Owner 1 and owner 2, which are linked, and a child of owner 1. An owner is `[id, rank]`, with a unique rank.
fn problems_after(harm: impl FnOnce(&mut Edit, &Model, TreeId) -> crate::Result<()>) -> Vec<Kind> {
    let database = Database::open(&Options { temporary: true, ..Options::default() }).unwrap();
    let engine = database.engine();
    let store = |name, shape, indexes| json!({ "name": name, "version": 1, "shape": shape, "key": "id", "indexes": indexes, "rewrite": false });
    let by_rank = json!([{ "name": "byRank", "fields": ["rank"], "each": false, "unique": true }]);
    let owner = store("owner", json!([{ "struct": [["id", 1], ["rank", 1]] }, "u8"]), by_rank);
    let child = store("child", json!([{ "struct": [["id", 1]] }, { "tuple": [2, 2] }, "u8"]), json!([]));
    let relation = json!({ "kind": "children", "from": "owner", "to": "child", "onDelete": "error", "onReverseDelete": "breakLink" });
    let declaration = serde_json::from_value(json!({ "stores": [owner, child], "relations": [relation] })).unwrap();
    let mut session = Session::new(engine.clone()).unwrap();
    let mut upgrade = session.begin_upgrade().unwrap();
    upgrade.declare(&declaration).unwrap();
    upgrade.finish(&Progress::default()).unwrap();

    let model = Model::load(&engine.storage.pin()).unwrap();
    let [owner, child] = [0, 1].map(|slot| model.stores[slot].entry.schema_id);
    for (store, value) in [(owner, [1, 10]), (owner, [2, 20]), (child, [1, 0])] {
        let mut request = Vec::new();
        push_frame(&mut request, &value);
        session.save(store, 0, &request).unwrap();
    }
    let mut link = Vec::new();
    for key in [1, 2] {
        link.extend(owner.to_le_bytes());
        push_frame(&mut link, &[key]);
    }
    session.link(&[&link[..], &[0; 6]].concat()).unwrap();

    let deadlines = engine.storage.pin().tree(format!("{}tree", crate::tree::DEADLINE_TREES));
    engine.write(|edit| harm(edit, &model, deadlines)).unwrap();
    let report = engine.verify(Default::default()).unwrap();
    assert_eq!(report.ok, report.problems.is_empty());
    let mut kinds: Vec<_> = report.problems.iter().map(|problem| problem.kind).collect();
    kinds.dedup();
    kinds
}

fn put(edit: &mut Edit, tree: TreeId, key: &[u8], value: &[u8]) -> crate::Result<()> {
    edit.set(tree, key, Some(value)).map(drop)
}

fn remove_first(edit: &mut Edit, tree: TreeId) -> crate::Result<()> {
    let keys = edit.view().keys(tree, KeyRange::default(), 1)?;
    edit.set(tree, &keys[0], None).map(drop)
}

#[test]
fn a_sound_database_has_no_problems() {
    assert_eq!(problems_after(|_, _, _| Ok(())), []);
}

#[test]
fn rows_that_differ_from_their_tally_are_found() {
    // The tally is told that a row was there before.
    let found = problems_after(|edit, model, _| edit.replace(model.stores[1].tree, &[2, 0], Some(&[]), Some(&[2, 0])));
    assert_eq!(found, [Kind::Storage]);
}

#[test]
fn a_value_that_does_not_fit_its_schema_is_found() {
    assert_eq!(problems_after(|edit, model, _| put(edit, model.stores[1].tree, &[1, 0], &[1, 0, 0])), [Kind::Value]);
}

#[test]
fn a_value_under_another_key_is_found() {
    assert_eq!(problems_after(|edit, model, _| put(edit, model.stores[1].tree, &[1, 0], &[1, 5])), [Kind::Key]);
}

#[test]
fn a_counter_that_would_hand_out_a_key_again_is_found() {
    let found = problems_after(|edit, model, _| {
        edit.tally(model.stores[0].tree).highest = Some(1);
        Ok(())
    });
    assert_eq!(found, [Kind::Counter]);
}

#[test]
fn a_child_without_its_parent_is_found() {
    assert_eq!(problems_after(|edit, model, _| put(edit, model.stores[1].tree, &[9, 0], &[9, 0])), [Kind::Orphan]);
}

#[test]
fn a_missing_a_stray_and_an_outdated_index_entry_are_found() {
    let index = |model: &Model| model.stores[0].indexes[0].tree();
    assert_eq!(problems_after(|edit, model, _| remove_first(edit, index(model))), [Kind::Index]);
    assert_eq!(problems_after(|edit, model, _| put(edit, index(model), &[99, 1], &[])), [Kind::Index]);
    assert_eq!(problems_after(|edit, model, _| put(edit, model.stores[0].tree, &[2], &[2, 10])), [Kind::Index]);
}

#[test]
fn a_one_sided_link_and_a_link_to_nothing_are_found() {
    assert_eq!(problems_after(|edit, model, _| remove_first(edit, model.links)), [Kind::Link]);
    let found = problems_after(|edit, model, _| edit.set(model.stores[0].tree, &[2], None).map(drop));
    assert_eq!(found, [Kind::Index, Kind::Link]);
}

#[test]
fn a_deadline_without_an_entry_is_found() {
    assert_eq!(problems_after(|edit, _, deadlines| put(edit, deadlines, b"\0key", &[0; 8])), [Kind::Deadline]);
}
