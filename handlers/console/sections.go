package console

// sections lists the navigation from top to bottom.
func sections() []section {
	return []section{
		{label: "Overview", icon: "home", path: homePath, mount: mountOverview},
		{label: "Users", icon: "users", path: usersPath, mount: mountUsers},
		{label: "Events", icon: "pulse", path: eventsPath, mount: mountEvents},

		{group: "Connect", label: "Apps", icon: "app", path: appsPath, mount: mountApps},
		{group: "Connect", label: "APIs and agents", icon: "code", path: resourcesPath, mount: mountResources},
		{group: "Connect", label: "Forward auth", icon: "shield", path: rulesPath, mount: mountRules},
		{group: "Connect", label: "Webhooks", icon: "bolt", path: webhooksPath, mount: mountWebhooks},
		{group: "Connect", label: "Hooks", icon: "list", path: hooksPath, mount: mountHooks},
		{group: "Connect", label: "Admin keys", icon: "passkey", path: keysPath, mount: mountKeys},

		{group: "Settings", label: "Sign-in methods", icon: "password", path: signInPath, mount: mountSignIn},
		{group: "Settings", label: "Bot protection", icon: "eye", path: botsPath, mount: mountBots},
		{group: "Settings", label: "Providers", icon: "globe", path: providersPath, mount: mountProviders},
		{group: "Settings", label: "Mail and SMS", icon: "email", path: mailPath, mount: mountMail},
		{group: "Settings", label: "Branding", icon: "brush", path: brandingPath, mount: mountBranding},
		{group: "Settings", label: "Tenants", icon: "building", path: tenantsPath, mount: mountTenants, operators: true},
		{group: "Settings", label: "Export settings", icon: "download", path: settingsExportPath, mount: mountExport},
	}
}
