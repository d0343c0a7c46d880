-- A sum that does not depend on the order of its terms, so that threads may share it. Whole numbers add up exactly,
-- and so do the fractions, counted in steps of 2^-62.
create or replace temp macro exact_sum(x) as
    sum(trunc(x)) + sum(((x - trunc(x)) * 4611686018427387904e0)::bigint)::double / 4611686018427387904e0
