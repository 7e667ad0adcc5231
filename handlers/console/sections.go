package console

// sections lists the navigation from top to bottom.
func sections() []section {
	return []section{
		{label: "Overview", icon: "home", path: homePath, mount: mountOverview},
	}
}
