// SPDX-License-Identifier: GPL-2.0
/*
 * A vendor kit's own copy of the auxiliary bus, which comes and goes with its module. It has one
 * device and one driver, and its modalias prefix is not its name.
 */
#include <linux/module.h>
#include <linux/pci.h>
#include <linux/slab.h>
#include <linux/version.h>

#define MATCH_NAME "vendor_nic.rdma"

static char *parent = "0000:00:10.0";
module_param(parent, charp, 0444);
MODULE_PARM_DESC(parent, "The PCI function to put the device under");

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 3, 0)
static int vendor_uevent(struct device *dev, struct kobj_uevent_env *env)
#else
static int vendor_uevent(const struct device *dev, struct kobj_uevent_env *env)
#endif
{
	return add_uevent_var(env, "MODALIAS=vendor_aux:" MATCH_NAME);
}

static struct bus_type bus = { .name = "test_auxiliary", .uevent = vendor_uevent };
static struct device_driver driver = { .name = "vendor_rdma", .bus = &bus, .owner = THIS_MODULE };
static struct device *device;

static void free_device(struct device *dev)
{
	kfree(dev);
}

static int add_device(void)
{
	struct device *function;
	int err;

	device = kzalloc(sizeof(*device), GFP_KERNEL);
	if (!device)
		return -ENOMEM;
	function = bus_find_device_by_name(&pci_bus_type, NULL, parent);
	device->init_name = MATCH_NAME ".0";
	device->bus = &bus;
	device->parent = function;
	device->release = free_device;
	device_initialize(device);
	err = function ? device_add(device) : -ENODEV;
	if (err)
		put_device(device);
	put_device(function);
	return err;
}

static int __init vendor_init(void)
{
	int err = bus_register(&bus);

	if (err)
		return err;
	err = driver_register(&driver);
	if (err)
		goto unregister_bus;
	err = add_device();
	if (!err)
		return 0;

	driver_unregister(&driver);
unregister_bus:
	bus_unregister(&bus);
	return err;
}
module_init(vendor_init);

static void __exit vendor_exit(void)
{
	device_unregister(device);
	driver_unregister(&driver);
	bus_unregister(&bus);
}
module_exit(vendor_exit);

MODULE_ALIAS("vendor_aux:" MATCH_NAME);
MODULE_DESCRIPTION("A vendor's auxiliary bus");
MODULE_LICENSE("GPL");
