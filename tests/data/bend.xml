<?xml version="1.0" encoding="UTF-8"?>
<!-- A quarter of the ring 1 < r < 2, and a straight duct of length 3 below it -->
<xml>
 <Geometry type="TensorNurbs2" id="100">
  <Basis type="TensorNurbsBasis2">
   <Basis type="TensorBSplineBasis2">
    <Basis type="BSplineBasis" index="0"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>
    <Basis type="BSplineBasis" index="1"><KnotVector degree="2">0 0 0 1 1 1</KnotVector></Basis>
   </Basis>
   <weights>1 1 0.707106781186548 0.707106781186548 1 1</weights>
  </Basis>
  <coefs geoDim="2">1 0  2 0  1 1  2 2  0 1  0 2</coefs>
 </Geometry>
 <Geometry type="TensorBSpline2" id="101">
  <Basis type="TensorBSplineBasis2">
   <Basis type="BSplineBasis" index="0"><KnotVector degree="1">0 0 3 3</KnotVector></Basis>
   <Basis type="BSplineBasis" index="1"><KnotVector degree="1">0 0 1 1</KnotVector></Basis>
  </Basis>
  <coefs geoDim="3">2 0 0  2 -3 0  1 0 0  1 -3 0</coefs>
 </Geometry>
 <MultiPatch parDim="2" id="0">
  <patches type="id_range">100 101</patches>
  <interfaces>100 3 101 1 1 0 0 1</interfaces>
  <boundary name="inlet">101 2</boundary>
  <boundary name="outer wall">100 2
                              101 3</boundary>
 </MultiPatch>
</xml>
