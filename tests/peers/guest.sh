#!/bin/busybox sh
# This is the only program of the QEMU guest. Each step ends in a line "== NAME EXIT_CODE".
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs dev /dev
for module in usb-common usbcore xhci-hcd xhci-pci usbserial ftdi_sio; do insmod "/$module.ko"; done

await() { for _ in $(seq 300); do eval "$1" && return; sleep 0.1; done; false; }
step() { name=$1; shift; "$@" </dev/null >out 2>&1; code=$?; cat out; echo "== $name $code"; }
rig() { printf '[reader]\ndriver = "%s"\nport = "%s"\ntimeout_ms = 3000\n%s\n' "$2" "$3" "$4" >"$1.toml"; }
# An emulated machine tests only the transport. Its timing means nothing, so the time limit is raised.
suites="data-format timing endurance --allow wear --set timing.limit_ms=60000 --set endurance.cycles=20"

await 'grep -qs 0b /sys/bus/usb/devices/*/bInterfaceClass && [ -e /dev/ttyUSB0 ]'
rig ccid ccid usb:08e6:4433 'allow_tpdu = true'
rig tpdu ccid usb
rig ftdi modbus /dev/ttyUSB0 'baud = 76800'
rig claim feig usb:0403:6001

step list tagproof doctor
step tpdu tagproof run data-format --rig tpdu.toml
step ccid tagproof run $suites --rig ccid.toml
step ftdi tagproof run $suites --rig ftdi.toml

tagproof run endurance --allow wear --rig ccid.toml --out holder </dev/null >held 2>&1 &
await 'grep -qs endurance held'
step busy tagproof run data-format --rig ccid.toml
reader=$(dirname "$(grep -l 08e6 /sys/bus/usb/devices/*/idVendor)")
echo 0 >"$reader/authorized"
wait $!
echo "== unplugged $?"

# No FEIG reader is there, but claiming the adapter takes it from the kernel's driver.
step claim tagproof run data-format --rig claim.toml
step reattached await '[ -e /dev/ttyUSB0 ]'
poweroff -f
