"""The joint mean field of a vegetation and a stand: the one's equations between the steps of the other's map.

The habitat is sorted into strata, such as the refuges and the rest. In each, the vegetation feels the mean density of
the adults, and the seedlings the mean of the factors on their establishment.
"""
