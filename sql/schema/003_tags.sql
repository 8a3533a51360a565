-- Schema version 3: tags on positions.

-- A label such as a sector or a strategy, which `group_by` splits risk by. It holds at the close of each day from
-- valid_from to valid_to, both included. NULL leaves that end open, and a NULL desk stands for every desk.
CREATE TABLE position_tags (
    book VARCHAR NOT NULL,
    position VARCHAR NOT NULL,  -- as in positions, where NULL stands for the series' name
    tag VARCHAR NOT NULL,
    value VARCHAR,
    desk VARCHAR,
    valid_from DATE,
    valid_to DATE,
    CHECK (valid_from <= valid_to)
);
