<?xml version="1.0" encoding="UTF-8"?>
<feed xmlns="http://www.w3.org/2005/Atom">
<entry><link rel="self" href="UsagePoint/1"/><link rel="related" href="UsagePoint/1/MeterReading"/>
<content><UsagePoint><ServiceCategory><kind>0</kind></ServiceCategory></UsagePoint></content></entry>
<entry><link rel="self" href="UsagePoint/1/MeterReading/1"/><link rel="related" href="ReadingType/1"/>
<content><MeterReading/></content></entry>
<entry><link rel="self" href="ReadingType/1"/><link rel="related" href="LocalTimeParameters/1"/>
<content><ReadingType><accumulationBehaviour>4</accumulationBehaviour><flowDirection>1</flowDirection><powerOfTenMultiplier>1</powerOfTenMultiplier><uom>72</uom></ReadingType></content></entry>
<entry><link rel="self" href="UsagePoint/1/MeterReading/1/IntervalBlock/1"/><link rel="related" href="UsagePoint/1/MeterReading/1"/>
<content><IntervalBlock>
<IntervalReading><timePeriod><duration>900</duration><start>1715904000</start></timePeriod><value>20</value></IntervalReading>
<IntervalReading><timePeriod><duration>900</duration><start>1715904900</start></timePeriod><value>10</value></IntervalReading>
<IntervalReading><timePeriod><duration>900</duration><start>1715905800</start></timePeriod><value>40</value></IntervalReading>
<IntervalReading><timePeriod><duration>900</duration><start>1715906700</start></timePeriod><value>30</value></IntervalReading>
</IntervalBlock></content></entry>
<entry><link rel="self" href="UsagePoint/1/MeterReading/2"/><link rel="related" href="ReadingType/2"/>
<content><MeterReading/></content></entry>
<entry><link rel="self" href="ReadingType/2"/><link rel="related" href="LocalTimeParameters/1"/>
<content><ReadingType><accumulationBehaviour>4</accumulationBehaviour><flowDirection>19</flowDirection><powerOfTenMultiplier>1</powerOfTenMultiplier><uom>72</uom></ReadingType></content></entry>
<entry><link rel="self" href="UsagePoint/1/MeterReading/2/IntervalBlock/1"/><link rel="related" href="UsagePoint/1/MeterReading/2"/>
<content><IntervalBlock>
<IntervalReading><timePeriod><duration>1800</duration><start>1715904000</start></timePeriod><value>0</value></IntervalReading>
<IntervalReading><timePeriod><duration>1800</duration><start>1715905800</start></timePeriod><value>0</value></IntervalReading>
</IntervalBlock></content></entry>
</feed>
