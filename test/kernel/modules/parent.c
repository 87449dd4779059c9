// SPDX-License-Identifier: GPL-2.0
/* The devices that auxiliary devices hang on. What is made here stays until the guest stops. */
#include <linux/pci.h>
#include <linux/platform_device.h>

#include "auxtest.h"

static struct device *find_pci(const char *address)
{
	return address ? bus_find_device_by_name(&pci_bus_type, NULL, address) : NULL;
}

/* The caller puts the device. */
struct device *auxtest_find_parent(const char *name)
{
	return auxtest_find_device(name) ?: find_pci(name) ?:
	       bus_find_device_by_name(&platform_bus_type, NULL, name);
}

/* platform NAME */
int auxtest_cmd_platform(char *args)
{
	const char *name = auxtest_word(&args);
	struct device *existing;

	if (!name)
		return -EINVAL;
	existing = auxtest_find_parent(name);
	put_device(existing);
	if (existing)
		return 0;
	return PTR_ERR_OR_ZERO(platform_device_register_simple(name, PLATFORM_DEVID_NONE, NULL, 0));
}

static int accept_function(struct pci_dev *pdev, const struct pci_device_id *id)
{
	return 0;
}

/* pci-driver NAME: it has no ids, so it takes only functions whose driver_override names it. */
int auxtest_cmd_pci_driver(char *args)
{
	const char *name = auxtest_word(&args);
	struct {
		struct pci_driver pci;
		char name[64];
	} *driver;
	int err;

	if (!name)
		return -EINVAL;
	if (driver_find(name, &pci_bus_type))
		return 0;

	driver = kzalloc(sizeof(*driver), GFP_KERNEL);
	if (!driver)
		return -ENOMEM;
	strscpy(driver->name, name, sizeof(driver->name));
	driver->pci.name = driver->name;
	driver->pci.probe = accept_function;
	err = pci_register_driver(&driver->pci);
	if (err)
		kfree(driver);
	return err;
}

/* vf PF INDEX VF: the two links by which sysfs shows SR-IOV. */
int auxtest_cmd_vf(char *args)
{
	struct device *pf = find_pci(auxtest_word(&args));
	const char *index = auxtest_word(&args);
	struct device *vf = find_pci(auxtest_word(&args));
	int err = -ENODEV;
	char link[16];

	if (pf && vf) {
		snprintf(link, sizeof(link), "virtfn%s", index);
		err = sysfs_create_link_nowarn(&vf->kobj, &pf->kobj, "physfn") ?:
		      sysfs_create_link_nowarn(&pf->kobj, &vf->kobj, link);
	}
	put_device(pf);
	put_device(vf);
	return err;
}
