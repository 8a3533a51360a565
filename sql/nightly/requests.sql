-- The work, in the order in which it is cut into tasks.
SELECT c.book, c.as_of, d.day_before, c.horizon, struct_update(r.settings, alphas := k.alphas) AS settings,
       _dc_block(c.as_of, r.settings.refit_every) AS block,
       (SELECT count(*) FROM positions p
        WHERE p.book = c.book AND c.as_of BETWEEN coalesce(p.valid_from, c.as_of) AND coalesce(p.valid_to, c.as_of)) AS legs
FROM (SELECT DISTINCT book, as_of, horizon FROM _dc_cells) c
JOIN _dc_days d USING (book, as_of)
JOIN (SELECT book, list_sort(list(DISTINCT alpha)) AS alphas
      FROM (SELECT book, alpha FROM _dc_kinds UNION ALL SELECT book, alpha FROM _dc_cells) GROUP BY book) k USING (book)
CROSS JOIN _dc_run r
ORDER BY block, c.book, c.as_of, c.horizon;
