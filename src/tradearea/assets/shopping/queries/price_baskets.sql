-- The basket whose prices each household faces: its own, or that of its type and, in a hedonic index, region.
select
    household_id,
    if($by_household, household_id, concat_ws(chr(31), household_type, if($by_region, region, null))) as basket
from households
