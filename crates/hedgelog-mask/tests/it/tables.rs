//! A name that heads a column, and its values in the rows below.

use crate::support::*;

const SECRETS: [&str; 3] = ["xK4v9Zq2", "Otter;river449", "0a94a5602ab2d4c18ecf5db8f838fcef"];

#[track_caller]
fn assert_hides(form: &str) {
    let (masker, masked) = (plain(), form.replace('§', "[REDACTED]"));
    for secret in SECRETS {
        let text = form.replace('§', secret);
        assert_masks(&masker, &text, &masked);
        assert_eq!(streamed(&masker, &text), masked);
        let quoted = |text: &str| serde_json::json!({ "m": text, "z": 1 }).to_string();
        // JSON escapes a tab, and then it parts no cells.
        if !form.contains('\t') {
            assert_masks(&masker, &quoted(&text), &quoted(&masked));
        }
    }
}

#[test]
fn a_column_is_masked_in_every_kind_of_table() {
    for table in [
        " id | name | api_key \n----+------+---------\n  1 | ann  | §\n  2 | bob  | §\n(2 rows)\n",
        "+----------+----+\n| password | id |\n+----------+----+\n| § | 7 |\n+----------+----+\n",
        "│ user │ token │\n├──────┼───────┤\n│ 'ann' │ '§' │\n",
        "id,password,city\r\n1,§,Oslo\r\n2,§,Rome\r\n",
        "id\tpasswd\tnote\n1\t§\t\n2\t§\tx\n",
        "id | db_pass | b\n1 | § | 2\n",
        "id,password,created/updated\n1,§,a\n",
        "NAME   TOKEN   AGE\nann    §   3d\nbob    §\ncat    §  4d\n",
    ] {
        assert_hides(table);
    }
}

#[test]
fn a_cell_in_quotes_may_hold_the_divider() {
    let table = "\"name\",\"password\"\n\"Lee \"\"A\"\", Jr\",\"§\"\n";
    assert_masks(
        &plain(),
        &table.replace('§', "Otter,river449"),
        &table.replace('§', "[REDACTED]"),
    );
}

#[test]
fn a_stream_follows_a_table_to_its_last_row() {
    let rows: String = (0..40).map(|row| format!("{row},{}\n", alnum(24, row + 1))).collect();
    let text = format!("id,token\n{rows}done\n7,xK4v9Zq2\n");
    let masked: String = (0..40).map(|row| format!("{row},[REDACTED]\n")).collect();
    let masked = format!("id,token\n{masked}done\n7,xK4v9Zq2\n");
    assert_masks(&plain(), &text, &masked);
    assert_eq!(streamed(&plain(), &text), masked);
}

#[test]
fn the_tuples_of_sql_are_masked_by_their_columns() {
    assert_hides(
        "INSERT INTO user_token (id, password, note) VALUES (1, '§', 'a, b'), (2, '§', '')",
    );
    assert_hides(
        "INSERT INTO u (a, [password]) VALUES (concat('a','b'), '§'::text) , (ARRAY[1,2], '§')",
    );
    let lines = "INSERT INTO u (\n  id,\n  password\n) VALUES (\n  1,\n  '§'\n)";
    assert_masks(&plain(), &lines.replace('§', "swordfish"), &lines.replace('§', "[REDACTED]"));
    assert_hides(&format!(
        "INSERT INTO u (id, password) VALUES\n{}(9, '§');",
        "(1, '§'),\n".repeat(30)
    ));
    assert_hides("DETAIL:  Key (api_key)=(§) already exists.");
    let plain_word = "insert into users(name,password) values('ann','§')";
    assert_masks(
        &plain(),
        &plain_word.replace('§', "swordfish"),
        &plain_word.replace('§', "[REDACTED]"),
    );
}

#[test]
fn other_columns_parameters_and_words_stay() {
    for text in [
        "INSERT INTO users (id, password) VALUES ($1, $2), (?, crypt(x)), ('xK4v9Zq2', NULL)",
        "id,token_id,auth\nxK4v9Zq2,xK4v9Zq2,oidc\n",
        "import (\n    Ed25519PrivateKey,\n    BotocoreCRTRequestSerializer,\n)",
        "name | password\nann | not set\n",
        "invalid token, retrying\nxK4v9Zq2, again\n",
    ] {
        assert_clean(&plain(), text);
    }
}
