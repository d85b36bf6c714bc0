use std::sync::Arc;

use serde_json::json;

use super::blocks::{length_code, length_of};
use super::rows;
use crate::catalog::Model;
use crate::storage::KeyRange;
use crate::wire::push_frame;
use crate::{Code, Database, Declaration, Engine, Options, Progress, Session};

fn declare(engine: &Arc<Engine>, declaration: serde_json::Value) -> bool {
    let declaration: Declaration = serde_json::from_value(declaration).unwrap();
    let mut session = Session::new(engine.clone()).unwrap();
    let was_declared = session.is_declared(&declaration).unwrap();
    let mut upgrade = session.begin_upgrade().unwrap();
    upgrade.declare(&declaration).unwrap();
    upgrade.finish(&Progress::default()).unwrap();
    was_declared
}

fn model_of(engine: &Engine) -> Model {
    Model::load(&engine.storage.pin()).unwrap()
}

/// 120 notes, with a search index, an index on their collated text, and one on their key. An edit has moved the
/// words of one.
fn notes() -> Database {
    let database = Database::open(&Options { temporary: true, ..Options::default() }).unwrap();
    let index = |name, field, search| json!({ "name": name, "fields": [field], "each": false, "unique": false, "search": search });
    let indexes = [
        index("words", "text", json!({ "weights": [1], "language": "english" })),
        index("byText", "text", json!(null)),
        index("byId", "id", json!(null)),
    ];
    let note = json!({
        "name": "note", "version": 1, "key": "id", "rewrite": false, "indexes": indexes,
        "shape": [{ "struct": [["id", 1], ["text", 2]] }, "u8", "string"], "collations": [[2, "natural"]],
    });
    declare(database.engine(), json!({ "stores": [note] }));
    let mut request = Vec::new();
    let mut note_with = |id: u8, text: &str| {
        push_frame(&mut request, &[&[id][..], &(text.len() as u64).to_le_bytes(), text.as_bytes()].concat());
    };
    let half = "trips ".repeat(35);
    let (long, edited) = (half.repeat(2), format!("{half}long {half}"));
    for id in 0..120u8 {
        note_with(id, if id == 7 { &long } else { "snow" });
    }
    note_with(7, &edited);
    let store = model_of(database.engine()).stores[0].entry.schema_id;
    Session::new(database.engine().clone()).unwrap().save(store, 0, &request).unwrap();
    database
}

fn is_sound(engine: &Engine) -> bool {
    engine.verify(Default::default()).unwrap().ok
}

#[test]
fn verify_finds_any_row_of_a_search_index_that_is_missing_changed_or_stray() {
    let database = notes();
    let (engine, tree) = (database.engine(), model_of(database.engine()).stores[0].indexes[2].tree());
    let set = |key: &[u8], value: Option<&[u8]>| engine.write(|edit| edit.set(tree, key, value)).unwrap();
    let mut keys = engine.storage.pin().view().keys(tree, KeyRange::default(), usize::MAX).unwrap();
    // Most rows only number an entity, and a few of those are enough.
    keys.retain(|key| !matches!(key[0], rows::NUMBERS | rows::KEYS) || key[key.len() - 1] == 7);
    assert_eq!(keys.len(), 10);
    for key in keys {
        let old = set(&key, None).unwrap();
        assert!(!is_sound(engine), "without {key:?}");
        if let Some((first, rest)) = old.split_first() {
            set(&key, Some(&[&[first ^ 1], rest].concat()));
            assert!(!is_sound(engine), "with another {key:?}");
        }
        set(&key, Some(&old));
    }
    let strays: [(_, &[u8]); 6] = [
        (rows::stem_row("sled", "sleds"), &[]),
        (rows::key_row(500), &[3]),
        (rows::block_row(b"sled", rows::TAIL), &[1, 1, 1, 3, 1, 0, 0]),
        (rows::labels_row(b"snow", 100), &[0]),
        (rows::numbered_row(rows::LABEL_RANGES, 3), &[0, 1]),
        (rows::numbered_row(rows::LABEL_RANGES, 500), &[1, 70]),
    ];
    for (stray, value) in strays {
        set(&stray, Some(value));
        assert!(!is_sound(engine), "with {stray:?}");
        set(&stray, None);
    }
    assert!(is_sound(engine));
}

#[test]
fn an_index_from_another_collator_or_tokenizer_is_built_again() {
    let database = notes();
    let engine = database.engine();
    let mut stale = model_of(engine);
    stale.catalog.stores[0]
        .indexes
        .iter_mut()
        .filter_map(|index| index.rules.as_mut())
        .for_each(|rules| rules.push('!'));
    let damage = |edit: &mut crate::storage::Edit| {
        edit.clear(stale.stores[0].indexes[2].tree());
        edit.clear(stale.stores[0].indexes[0].tree());
        stale.save(edit)
    };
    engine.write(damage).unwrap();
    assert!(!is_sound(engine));

    assert!(!declare(engine, json!({ "stores": [] })));
    assert!(is_sound(engine));
    assert_eq!(model_of(engine).stores[0].indexes[1].tree(), stale.stores[0].indexes[1].tree());
    assert!(declare(engine, json!({ "stores": [] })));
}

#[test]
fn a_unique_index_keeps_values_that_another_collator_told_apart() {
    let database = notes();
    let engine = database.engine();
    let mut stale = model_of(engine);
    let by_text = &mut stale.catalog.stores[0].indexes[1];
    by_text.unique = true;
    by_text.rules.as_mut().unwrap().push('!');
    engine.write(|edit| stale.save(edit)).unwrap();

    assert!(!declare(engine, json!({ "stores": [] })));
    let rebuilt = model_of(engine).stores[0].indexes[0].tree();
    assert_ne!(rebuilt, stale.stores[0].indexes[0].tree());
    assert_eq!(engine.storage.pin().view().tally(rebuilt).count, 120);
}

#[test]
fn a_panic_in_a_check_of_the_data_is_not_damage() {
    let database = notes();
    let error = database.engine().storage.inspect::<()>(Default::default(), |_| panic!("out of step")).unwrap_err();
    assert_eq!(error.code(), Code::Internal);
    assert!(error.to_string().contains("out of step") && !error.to_string().contains("damaged"));
    assert!(is_sound(database.engine()));
}

#[test]
fn a_length_is_kept_to_within_a_sixteenth() {
    for words in (0..5000).chain([1 << 25]) {
        let kept = length_of(length_code(words)) as u64;
        assert!(kept <= words && words - kept <= if words < 64 { 0 } else { words / 16 }, "{words}");
    }
}
