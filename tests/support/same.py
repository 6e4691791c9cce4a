def assert_same(one, other):
    assert (one.problem, one.parameters) == (other.problem, other.parameters)
    assert list(one.tables) == list(other.tables)
    for name, table in one.tables.items():
        assert table.astype(str).to_dict("list") == other.tables[name].astype(str).to_dict("list")
