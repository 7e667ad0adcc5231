package console

// sections lists the navigation from top to bottom.
func sections() []section {
	return []section{
		{label: "Overview", icon: "home", path: homePath, mount: mountOverview},
		{label: "Users", icon: "users", path: usersPath, mount: mountUsers},
		{label: "Events", icon: "pulse", path: eventsPath, mount: mountEvents},
	}
}
