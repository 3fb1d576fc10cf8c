from .processes import SHIM, free_port


def start_ser2net(site, link, scheme="tcp", takes_over=True):
    telnet = {"tcp": "", "telnet": "telnet,", "rfc2217": "telnet(rfc2217),"}[scheme]
    port = free_port()
    accepter = f"{telnet}tcp,127.0.0.1,{port}"
    # Under RFC 2217 the rate is wrong on purpose: the gateway has to set it.
    connector = f"serialdev(nouucplock),{site.folder / link},{19200 if scheme == 'rfc2217' else 4800}n81,local"
    options = f"  options:\n    kickolduser: {str(takes_over).lower()}\n    chardelay: false\n"
    path = site.write("ser2net.yaml", f"connection: &wall\n  accepter: {accepter}\n  connector: {connector}\n{options}")
    # ser2net, like libserialport, asks for the modem lines that a pseudo-terminal lacks.
    site.spawn("ser2net", "-n", "-c", path, env={"LD_PRELOAD": SHIM})
    return port
