"""Everyday English words of store names. No retailer is listed. Words are singular, as `parsing` leaves them."""

# They say nothing of who runs a store, or of what it sells.
FILLER = frozenset(
    "store shop super center centre ctr co company inc llc ltd corp brother bro branch location unit "
    "outlet retail".split()
)
# Ways to say "grocer", between which one firm moves freely.
GROCER = frozenset(
    "market supermarket marketplace food grocery grocer supercenter supercentre superstore hypermarket "
    "foodstore foodmarket foodhall".split()
)
# Other kinds of store. Joe's Pharmacy and Joe's Liquor are two firms, unless more speaks for one.
TRADE = frozenset(
    "pharmacy drug drugstore mart minimart foodmart mini convenience variety deli liquor wine spirit beer "
    "beverage package tobacco smoke bakery meat seafood fish produce fruit gas fuel petrol station club wholesale "
    "warehouse express xpress local extra daily metro neighborhood neighbourhood discount general dollar "
    "fresh natural organic farm place plus pantry cafe travel plaza".split()
)
DESCRIPTIVE = FILLER | GROCER | TRADE
# Too common to name a firm on their own.
ORDINARY = DESCRIPTIVE | frozenset(
    "a all america american apple asian avenue bargain basket bay best better big blue budget buy cash central "
    "china choice circle city coast community corner cost country county cut day depot downtown east easy "
    "economy el express ez fair family farmer fast fine first five four friendly garden gift giant go gold golden "
    "good grand great green handy harvest highway hill home hometown house international island jiffy king kwik "
    "la lake land las less line little lo los lot low lucky main max mi more mountain my national new north "
    "oak old one oriental pack pak park pay people pick pit point price prime quality queen quick quik red right "
    "rite river road route royal run sav save saver saving shopper shopping side smart south speedy spot square st "
    "star state stop street sun sunny sunshine taste three thrift thrifty time top town tree two union united "
    "us usa valley value village way west white whole world your "
    "bodega carniceria casa mercado panaderia supermercado tienda".split()
)
# Many unrelated shopkeepers share these.
GIVEN_NAMES = frozenset(
    "al andy ann ben bill bob brown charlie chri dan danny dave david don ed eddie frank fred gary george jack jay "
    "jerry jim jimmy joe john johnny johnson jone jose ken kim larry lee lou maria mark mary mike miller nick pat "
    "patel paul pete phil ray rick ron sal sam smith steve ted tom tommy tony william".split()
)
ABBREVIATIONS = {
    "mkt": "market",
    "mrkt": "market",
    "supermkt": "supermarket",
    "spmkt": "supermarket",
    "supmkt": "supermarket",
    "supercntr": "supercenter",
    "superctr": "supercenter",
    "cntr": "center",
    "str": "store",
    "fd": "food",
    "groc": "grocery",
    "grocerie": "grocery",
    "pharm": "pharmacy",
    "phcy": "pharmacy",
    "whse": "warehouse",
    "whsl": "wholesale",
    "conv": "convenience",
    "shoppe": "shop",
    "brother": "bro",
    "saint": "st",
}
NUMBERS = {"seven": "7", "eleven": "11"}
