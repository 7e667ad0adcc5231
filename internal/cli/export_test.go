package cli

// Surfaces lets a test find every route that the server has.
var Surfaces = surfaces
