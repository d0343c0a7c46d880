from tradearea.assets.inputs.report import set_aside

SECTIONS = [set_aside.SECTION]
