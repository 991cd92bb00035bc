"""The tables that we read, and the many names that people and ERP systems give their columns.

Names are in lower case, without spaces or signs, and the best come first. `qty` and other
abbreviations need no entry of their own, unless they are to outrank other names.
"""


def _joined(firsts: str, seconds: str) -> str:
    return " ".join(first + second for first in firsts.split() for second in seconds.split())


def _quantity(words: str) -> str:
    """As in `Qty received`, `ReceivedQty` and `Received`."""
    return f"{_joined('quantity', words)} {_joined(words, 'quantity units')} {words}"


def _date(words: str) -> str:
    return f"{_joined(words, 'date on at')} {_joined('date', words)}"


def _numbered(words: str) -> str:
    return _joined(words, "number id code key reference")


_ITEM = "sku item itemno itemnumber itemcode itemid article code id name"
_COMPONENT = (
    "component componentname componentid componentno part partno partnumber partid partname "
    "partcode material child childitem"
)
_PRODUCT = (
    "product productid productcode productname productno finishedgood enditem stockcode parent "
    "parentitem assembly"
)
_MORE_ITEMS = (
    f"{_numbered('item article sku stock inventory')} stockitem itemname defaultcode "
    "internalreference ipn pn artikel artikelnummer sachnummer"
)
_CHILD = (
    f"{_numbered('component child childitem childpart componentitem componentpart material')} "
    "componentitem componentpart childpart subpart rawmaterial ingredient matnr idnrk komponente "
    "materialnummer"
)
PARENT = (
    "parent parentitem assembly productassemblyid parentpart parentproduct parentmaterial "
    f"{_numbered('parent parentitem parentpart parentproduct assembly')} assemblyitem "
    "productionitem baugruppe"
)
_MORE_PRODUCTS = (
    f"{_numbered('product')} producttmplid producttemplate productvariant finishedproduct produkt"
)
# Where a table has one column of items, any of these names heads it. `id` and `name` are last.
_SURE_ITEM = _ITEM.removesuffix(" code id name")
_A_COMPONENT = (
    f"{_COMPONENT} {_SURE_ITEM} code {_CHILD} {_MORE_ITEMS} {_PRODUCT} {_MORE_PRODUCTS} id name"
)
_A_PRODUCT = (
    f"{_PRODUCT} {_SURE_ITEM} code {_MORE_PRODUCTS} {_MORE_ITEMS} {_COMPONENT} {_CHILD} id name"
)

_QUANTITY = "quantity qty units quantityper qtyper qtyperunit quantityperunit pieces pcs count"
_ORDERED = (
    f"{_QUANTITY} orderquantity orderqty quantityordered qtyordered orderedquantity "
    "productuomquantity productquantity linequantity menge bestellmenge anzahl"
)
_PER_PARENT = "perassemblyquantity quantityperassembly quantityperparent quantityperbatch"
_OPEN = _quantity(
    "open outstanding remaining remainder balance pending unfulfilled backordered undelivered "
    "unshipped toreceive todeliver toship"
)
_OPEN += " quantitydue duequantity balancedue quantityleft restmenge offenemenge"
_RECEIVED = f"{_quantity('received delivered receipt receipted receivedtodate gr')} geliefert"
_SHIPPED = (
    f"{_quantity('shipped delivered fulfilled dispatched despatched shippedtodate')} geliefert"
)
_DUE = "due duedate duein deliverydate expected expecteddate eta arrival"
_DUE += f" {_date('due confirmed promised promise expecteddelivery delivery planned scheduled')}"
_DUE += f" {_date('schedule required requested request need')} requiredby needby liefertermin"
_BASE_UNIT = (
    _joined("stock stocking base inventory storage", "uom unit unitofmeasure um")
    + " basismengeneinheit"
)
_PLAIN_UNIT = (
    "uom unit unitofmeasure unitmeasure unitmeasurecode uomcode productuom productuomid uomid um "
    "einheit unitofmeasurecode productunitofmeasure productunit mengeneinheit"
)
PURCHASE_UNIT = _joined("purchase purchasing purch buying buy supplier vendor order", "uom unit")
PURCHASE_UNIT += " purchaseunitofmeasure purchunitofmeasure uompoid bestelleinheit"
_UNITS = {
    "unit?": f"{_joined('sales selling line bom component', 'uom unit unitofmeasure')} "
    f"{PURCHASE_UNIT} {_PLAIN_UNIT}",
    "stock_unit?": _BASE_UNIT,
    "conversion?": f"{_joined('uom unit', 'conversionfactor conversion factor')} conversionfactor "
    "conversion convfactor umrechnungsfaktor",
}
# Beside a line's unit, one of these says what the line's quantity is in the stock's unit.
_IN_STOCK_UNITS = {
    "stock_quantity?": "stockquantity basequantity quantitybase quantityinstockuom "
    "quantityasperstockuom quantityinbaseunit"
}
# No conversion if its header is one of these and the table names no unit.
PER_UNIT = _joined("quantity units pieces pcs", "box case carton pack uom ofmeasure")
_UNITS["conversion?"] += f" {PER_UNIT}"
_DESCRIPTION = {
    "description?": f"description {_joined('item part product material', 'description name')} "
    "desc title name handle bezeichnung"
}
_ACTIVITY = {
    "active?": "active isactive enabled isenabled aktiv",
    "inactive?": "inactive isinactive disabled isdisabled archived obsolete isobsolete "
    "discontinued deactivated inaktiv",
}
_VALIDITY = {
    "valid_from?": f"validfrom effectivefrom effective {_date('start from effective')} "
    "validfromdate effectivestartdate effectivestart effectivitydate startingdate gültigab",
    "valid_to?": "validto validuntil validthru validthrough effectiveto effectiveuntil expires "
    f"{_date('end to expiry expiration obsolete disable')} validtodate effectiveenddate "
    "effectiveend endingdate validupto validtill gültigbis",
}
_ORDER_NUMBER = (
    "order orderid orderno ordernumber invoice invoiceno invoicenumber invoiceid "
    f"salesorder so {_numbered('order salesorder so document')} auftrag auftragsnummer"
)
# A row counts only if every one of its statuses lets it. `state` may as well be part of an address.
_STATUSES = {
    "status?": "status linestatus itemstatus rowstatus orderlinestatus statuscode statusname state",
    "order_status?": _joined("order po so purchaseorder salesorder document doc header", "status")
    + " orderstate",
    "delivery_status?": _joined(
        "delivery receipt receiving shipment shipping fulfilment fulfillment", "status"
    ),
    "cancelled?": f"{_quantity('cancelled canceled void voided deleted')} "
    f"{_joined('is', 'cancelled canceled void deleted')} {_date('cancelled canceled')} "
    "deletionindicator deletionflag cancelflag storniert",
}
_CLOSED = {
    "closed?": "closed isclosed complete completed iscomplete deliverycompleted lineclosed "
    f"{_date('closed')}",
    "blocked?": "blocked isblocked onhold hold credithold deliveryblock",
}

# Each field's names. A field that ends in "?" may be left out.
TABLES = {
    "components": {
        "component": _A_COMPONENT,
        "lead_time": "leadtime leadtimes lead lt deliverytime replenishmenttime "
        f"{_joined('average purchase purchasing vendor supplier delivery', 'leadtime')} "
        "planneddeliverytime lieferzeit",
        "holding_cost": "holdingcost holdingcosts holding carryingcost storagecost h",
        "order_every?": "orderevery orderinterval ordercycle reviewperiod reviewinterval",
        "order_day?": _joined("order ordering purchase purchasing buying", "day days weekday")
        + " weekday dayofweek orderdayofweek bestelltag",
        "minimum_order?": "minimumorder minimumorders minimumorderquantity minimumorderqty "
        "minorderquantity minorderqty minorder moq minimumlotsize mindestbestellmenge",
        "pack_size?": "packsize packsizes packquantity packqty casepack ordermultiple",
        # Not `MaxOrderQty`: that limits one order line, and a buyer may place several.
        "capacity?": "capacity capacities ordercapacity",
        "order_cost?": "ordercost ordercosts orderingcost fixedordercost costperorder",
        "delays?": "delays delaychances",
        "supplier?": f"supplier vendor {_joined('supplier vendor', 'name')} "
        f"{_numbered('supplier vendor')} {_joined('preferred default', 'supplier vendor')} "
        "businessentityid partnerid lieferant",
        "preferred?": "preferred ispreferred preferredvendorstatus primary isprimary default "
        "isdefault priority rank",
        **_UNITS,
        "stock_unit?": f"{_BASE_UNIT} {_PLAIN_UNIT}",
        "price_break?": "pricebreak quantitybreak breakquantity pricebreakquantity break "
        "fromquantity quantityfrom minquantity minimumquantity quantity staffelmenge",
        "status?": "status",
        **_ACTIVITY,
        **_VALIDITY,
        **_DESCRIPTION,
        "subunits?": "subunits",
        "price_unit?": "priceunit priceunits peinh preiseinheit",
        "price?": f"{_joined('unit purchase standard', 'price')} price "
        f"{_joined('unit standard std purchase average item part material', 'cost')} stdprice "
        "costprice buyprice netprice cost preis einkaufspreis",
        "holding_rate?": _joined("holding holdingcost carrying carryingcost", "rate percent pct")
        + " carryingcharge",
    },
    "products": {
        "product": _A_PRODUCT,
        "backlog_cost": "backlogcost backlogcosts backordercost shortagecost penaltycost penalty "
        "latecost stockoutcost backlog b",
        "demand_mean?": "demandmean meandemand averagedemand avgdemand demandaverage demandavg "
        "demandrate demand mean rate",
        "demand_sd?": "demandsd sddemand demandstd demandstdev demandstddev "
        "demandstandarddeviation standarddeviation stddev stdev std sd sigma",
        "lost_sale_cost?": "lostsalecost lostsalecosts lostsalescost lostsalepenalty",
        "service_level?": "servicelevel servicetarget targetservicelevel serviceleveltarget "
        "targetservice targetfillrate fillratetarget fillrate service servicegrad",
        "unit?": f"{_BASE_UNIT} {_PLAIN_UNIT}",
        **_ACTIVITY,
        **_DESCRIPTION,
    },
    "season": {
        "period": "period phase time day workday week month monthnumber monthname monat",
        "product?": _A_PRODUCT,
        "factor": "factor factors seasonalfactor seasonalindex multiplier",
    },
    "regimes": {
        "regime": "regime",
        "product?": _A_PRODUCT,
        "factor": "factor factors multiplier",
    },
    "transitions": {
        "regime": "regime from fromregime",
        "next": "next nextregime to toregime",
        "chance": "chance probability",
    },
    "bom": {
        "product?": f"{_PRODUCT} {PARENT} {_SURE_ITEM} {_MORE_PRODUCTS} {_MORE_ITEMS} code id name "
        "material materialnumber matnr",
        "component": f"component {_numbered('component')} idnrk {_COMPONENT} {_CHILD} {_SURE_ITEM} "
        f"{_MORE_ITEMS} code id name",
        "quantity": f"{_QUANTITY} usage amount {_PER_PARENT} "
        f"{_joined('component required bom usage line product', 'quantity')} "
        "quantityrequired menge",
        "level?": "level bomlevel lvl lev explosionlevel indent depth stufe ebene",
        "batch?": f"{_joined('batch base parent output header produced', 'quantity')} batchsize "
        "quantityproduced quantitytoproduce perseries basismenge batch",
        "scrap?": _joined("scrap componentscrap waste wastage", "percent pct rate factor allowance")
        + " scrap componentscrap waste wastage percentscrap ausschuss",
        "yield?": "yield yieldpercent yieldpct yieldfactor yieldrate componentyield",
        **_VALIDITY,
        "status?": "status linestatus bomstatus state",
        **_ACTIVITY,
        "default?": "default isdefault defaultbom defaultversion primary isprimary standard",
        "version?": "bomversion version versioncode alternativebom bomalternative bomrevision "
        f"{_numbered('bom')}",
        "fitted?": "fitted isfitted fit populate populated mount mounted installed bestückt",
        "not_fitted?": "dnp dnf dni notfitted nofit donotfit donotpopulate donotplace "
        "donotinstall notpopulated notmounted excludefrombom",
        **_UNITS,
    },
    "baskets": {
        "basket": "basket basketid kind",
        "rate": "rate orderrate",
        "product": _A_PRODUCT,
        "quantity": _QUANTITY,
    },
    "orders": {
        "order?": _ORDER_NUMBER,
        "product": _A_PRODUCT,
        "quantity": f"{_ORDERED} {_quantity('sold')}",
        "date": "date orderdate invoicedate datetime timestamp ordered created day "
        f"{_date('order ordered created sale sales transaction posting document')} datum",
        **_STATUSES,
        **_UNITS,
        **_IN_STOCK_UNITS,
    },
    "forecast": {
        "product": _A_PRODUCT,
        "from": f"from first firstday start begin {_date('from start')} validfrom",
        "to": f"to last lastday end until {_date('to end')} validto",
        "demand_mean?": "demandmean meandemand averagedemand demandrate",
        "quantity?": f"{_QUANTITY} total forecast forecastquantity",
        "extra?": "extra extraunits extraquantity extrademand additional additionalquantity",
        "factor?": "factor multiplier",
        **_UNITS,
    },
    "about": {"key": "key", "value": "value"},
    "columns": {"table?": "table", "header": "header column", "field": "field meaning means"},
    "statuses": {"table?": "table", "status": "status", "counts": "counts"},
    "levels": {
        "component": _A_COMPONENT,
        "level": "level levels basestock basestocklevel orderupto orderuptolevel target",
        **_UNITS,
    },
    "stock": {
        "component": _A_COMPONENT,
        "on_hand": f"onhand stock instock inventory qtyonhand quantityonhand {_QUANTITY} "
        f"{_quantity('onhand stock actual physical unrestricted available free')} stockonhand "
        "physicalinventory unrestricteduse bestand lagerbestand menge",
        "status?": "status stockstatus inventorystatus qualitystatus lotstatus batchstatus "
        "stocktype disposition state",
        "blocked?": f"{_quantity('blocked onhold hold restricted unavailable')} "
        "blockedstock isblocked gesperrt",
        "quarantined?": _quantity("quarantine quarantined inspection qualityinspection qc"),
        "damaged?": _quantity("damaged defective rejected expired"),
        "reserved?": _quantity("reserved allocated committed") + " reservedstock reserviert",
        "location?": f"location {_joined('location', 'name code id')} storagelocation "
        "stocklocation subinventory lagerort",
        "warehouse?": f"warehouse {_joined('warehouse', 'name code id')} whse site store",
        "bin?": f"bin {_joined('bin', 'name code location')} zone area lagerplatz",
        "expires?": f"expires expiry expiration {_date('expiry expiration expire expires exp')} "
        f"{_joined('lot batch', 'expiry expirydate expirationdate')} bestbefore bestbeforedate "
        "useby usebydate shelflifeexpirationdate shelflifeexpdate shelflifeexpirydate "
        "sled bbd sledbbd mhd verfallsdatum",
        **_UNITS,
        **_DESCRIPTION,
    },
    "purchase_orders": {
        "component": _A_COMPONENT,
        "quantity": f"{_ORDERED} ordered poquantity purchasequantity",
        "open?": _OPEN,
        "received?": _RECEIVED,
        "due": f"{_DUE} {_date('arrival expectedarrival expectedreceipt')} expectedarrival",
        "number?": f"{_numbered('po purchaseorder order')} po purchaseorder order bestellnummer "
        "number",
        "action?": "action",
        **_STATUSES,
        **_CLOSED,
        **_ACTIVITY,
        **_UNITS,
        **_IN_STOCK_UNITS,
    },
    "customer_orders": {
        "product": _A_PRODUCT,
        "quantity": f"{_ORDERED} ordered backlog",
        "open?": _OPEN,
        "shipped?": _SHIPPED,
        "due?": f"{_DUE} {_date('ship shipment requesteddelivery commitment')} shipby",
        "order?": _ORDER_NUMBER,
        **_STATUSES,
        **_CLOSED,
        **_ACTIVITY,
        **_UNITS,
        **_IN_STOCK_UNITS,
    },
}
# A required field may be left out where this other one is given.
STAND_INS = {"quantity": "open", "holding_cost": "price", "backlog_cost": "service_level"}
# These fields take only a column that no other field wants.
LAST_SERVED = ("description", "stock_unit", "price_break")
# What else a table's file or sheet may be called.
OTHER_NAMES = {
    "components": ("component", "parts"),
    "products": ("product",),
    "bom": ("billofmaterials", "billofmaterial"),
    "season": ("seasons", "seasonality"),
    "regimes": ("regime",),
    "transitions": ("transition",),
    "forecast": ("forecasts",),
    "orders": ("orderhistory", "history"),
    "stock": ("onhand", "inventory", "productinventory", "stockonhand"),
    "purchase_orders": ("purchases", "openpurchaseorders", "purchaseorderdetail", "openpos"),
    "customer_orders": ("backlog", "opencustomerorders", "opensalesorders"),
}
ABBREVIATIONS = {
    short: word
    for word, shorts in {
        "quantity": "qty quan quant qnty qte",
        "number": "no nr num nbr",
        "reference": "ref",
        "received": "rcvd recd recv recvd",
        "remaining": "rem",
        "ordered": "ord",
        "date": "dt",
        "percent": "percentage perc",
        "effective": "eff",
        "component": "comp",
    }.items()
    for short in shorts.split()
}


def fields_of(table: str) -> list[str]:
    """The table's fields, required or not."""
    return [field.rstrip("?") for field in TABLES[table]]
