-- With --restate, so is a forecast whose inputs have changed.
INSERT INTO _dc_cells
SELECT a.book, a.as_of, a.horizon, a.alpha
FROM risk_affected a SEMI JOIN _dc_run USING (model) SEMI JOIN _dc_days USING (book, as_of);
